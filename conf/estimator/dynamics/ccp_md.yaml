_target_: iolab.estimators.dynamics.ccp_md.MinimumDistance
