_target_: iolab.estimators.industry.random_mover.nfxp.NestedFixedPoint
