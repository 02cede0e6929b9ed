_target_: iolab.estimators.industry.continuous_time.discrete.DiscreteTime
