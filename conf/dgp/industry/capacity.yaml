_target_: iolab.dgp.industry.lumpy_capacity.panel.Cement
