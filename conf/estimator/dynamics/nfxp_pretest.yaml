_target_: iolab.estimators.dynamics.two_types.MixtureNFXP
pretest: 0.01
