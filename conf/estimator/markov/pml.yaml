_target_: iolab.estimators.markov.pml.PseudoLikelihood
first_stage: frequency
unvisited: pooled
