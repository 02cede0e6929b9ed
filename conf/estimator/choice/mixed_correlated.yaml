_target_: iolab.estimators.choice.mixed_msl.MixedLogitMSL
sequence: sobol
correlated: true
quantiles: [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]
