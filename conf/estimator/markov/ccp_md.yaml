_target_: iolab.estimators.markov.ccp_md.MinimumDistance
