_target_: iolab.estimators.demand.blp.BLP
nested: true
