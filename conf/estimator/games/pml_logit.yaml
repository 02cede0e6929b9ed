_target_: iolab.estimators.games.entry_games.PseudoLikelihood
first_stage: logit
