_target_: iolab.estimators.industry.lumpy_capacity.static.FixedStructure
