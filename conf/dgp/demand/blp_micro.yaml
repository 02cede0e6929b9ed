_target_: iolab.dgp.demand.consumers.ConsumerMarkets
pi_x: 1.0
pi_prices: 0.3
respondents: 400
extra_targets: [consumer_surplus]
