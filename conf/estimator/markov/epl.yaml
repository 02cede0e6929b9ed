_target_: iolab.estimators.markov.epl.EfficientPseudoLikelihood
