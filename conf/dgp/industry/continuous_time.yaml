_target_: iolab.dgp.industry.continuous_time.panel.ContinuousTime
