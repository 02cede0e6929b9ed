_target_: iolab.dgp.production.learning.LearningFirms
