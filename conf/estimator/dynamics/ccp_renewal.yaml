_target_: iolab.estimators.dynamics.ccp_renewal.FiniteDependence
