_target_: iolab.estimators.demand.blp.BLP
interval: s_set
