_target_: iolab.estimators.demand.bounds.ShareBounds
