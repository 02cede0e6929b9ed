_target_: iolab.dgp.demand.consumers.ConsumerMarkets
firms: [4, 5, 6]
sigma_x: 3.0
rho: 0.4
nests: 2
specialisation: 0.8
merger: true
extra_targets: [mean_nest_diversion]
