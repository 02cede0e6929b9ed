_target_: iolab.estimators.demand.drop_or_laplace.DropZeros
