dgp: {_target_: toy_model.Line}
estimators:
  ols: {_target_: toy_model.ols}
replications: 20
