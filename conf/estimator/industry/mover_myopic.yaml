_target_: iolab.estimators.industry.random_mover.myopic.Myopic
