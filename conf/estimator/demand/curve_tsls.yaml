_target_: iolab.estimators.demand.curve.CurveTSLS
