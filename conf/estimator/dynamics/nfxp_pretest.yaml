_target_: iolab.estimators.dynamics.nfxp_mixture.MixtureNFXP
pretest: 0.01
