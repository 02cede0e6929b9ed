_target_: iolab.estimators.markov.pob.EntryExitMoments
