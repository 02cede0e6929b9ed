_target_: iolab.dgp.industry.quality_ladder.panel.ManyFirms
