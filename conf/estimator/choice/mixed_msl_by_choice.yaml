_target_: iolab.estimators.choice.mixed_msl.MixedLogitMSL
panel: false
errors: sandwich
sequence: sobol
