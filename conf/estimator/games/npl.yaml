_target_: iolab.estimators.games.entry_games.NestedPseudoLikelihood
