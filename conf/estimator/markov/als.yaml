_target_: iolab.estimators.markov.als.AsymptoticLeastSquares
