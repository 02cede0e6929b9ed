_target_: iolab.estimators.industry.quality_ladder.bbl.BBL
paths: null
perturbations: 12
spread: 100
