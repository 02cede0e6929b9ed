_target_: iolab.dgp.dynamics.investment.Investment
