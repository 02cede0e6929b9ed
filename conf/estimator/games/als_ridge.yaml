_target_: iolab.estimators.games.als.AsymptoticLeastSquares
ridge: 20
