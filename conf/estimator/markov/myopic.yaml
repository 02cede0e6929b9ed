_target_: iolab.estimators.markov.myopic.Myopic
