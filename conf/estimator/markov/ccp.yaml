_target_: iolab.estimators.markov.pml.PseudoLikelihood
