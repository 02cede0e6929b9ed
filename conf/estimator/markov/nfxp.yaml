_target_: iolab.estimators.markov.nfxp.NFXP
