_target_: iolab.estimators.markov.bbl.ForwardSimulation
