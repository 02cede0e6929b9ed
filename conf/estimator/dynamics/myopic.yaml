_target_: iolab.estimators.dynamics.single_agent.Myopic
