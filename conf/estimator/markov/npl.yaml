_target_: iolab.estimators.markov.npl.NestedPseudoLikelihood
