_target_: iolab.estimators.dynamics.hmss.ForwardSimulation
