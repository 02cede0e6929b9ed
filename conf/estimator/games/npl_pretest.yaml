_target_: iolab.estimators.games.npl_mixture.MixtureNPL
pretest: 0.01
