_target_: iolab.estimators.markov.hmss.ForwardSimulation
