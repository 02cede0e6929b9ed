_target_: iolab.estimators.industry.quality_ladder.bbl.BBL
paths: null
