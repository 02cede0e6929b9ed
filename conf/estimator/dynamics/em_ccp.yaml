_target_: iolab.estimators.dynamics.two_types.EMCCP
