_target_: iolab.dgp.production.general.GeneralFirms
