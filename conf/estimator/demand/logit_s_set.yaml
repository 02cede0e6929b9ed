_target_: iolab.estimators.demand.logit.LogitIV
interval: s_set
