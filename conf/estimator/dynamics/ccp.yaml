_target_: iolab.estimators.dynamics.ccp_and_npl.PseudoLikelihood
