_target_: iolab.estimators.demand.nested.NestedIV
