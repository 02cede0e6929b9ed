_target_: iolab.estimators.demand.curve.CurveOLS
