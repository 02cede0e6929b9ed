_target_: iolab.estimators.production.acf_revenue.MarkupACF
measure: demand
