_target_: iolab.estimators.production.cwdl.CollardWexlerDeLoecker
