_target_: iolab.estimators.markov.mpec.MPEC
