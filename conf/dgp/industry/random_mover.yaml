_target_: iolab.dgp.industry.random_mover.panel.RandomMover
