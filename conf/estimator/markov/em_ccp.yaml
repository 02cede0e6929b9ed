_target_: iolab.estimators.markov.em.EMCCP
