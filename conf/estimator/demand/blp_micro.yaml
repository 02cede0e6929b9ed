_target_: iolab.estimators.demand.blp.BLP
micro: true
