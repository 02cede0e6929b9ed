# @package _global_
defaults:
  - /dgp: industry/capacity
  - /estimator@estimators.bbl: industry/capacity_bbl
  - /estimator@estimators.bbl_exact: industry/capacity_bbl
  - /estimator@estimators.static: industry/capacity_static
  - _self_

title: Regulation in a concentrated industry
question: What does a regulation cost when it raises the price of entry?
lesson: A static analysis misses nearly all of the consumers' loss, and finds that incumbents lose when they gain.

replications: 100
estimators:
  bbl_exact: {paths: null}
calibration: {lacks: "a model that solves the game on your plants' own capacities"}
show:
  parameters: [welfare_change, consumer_change, incumbent_change, entry_cost_change]
  first: distributions
labels:
  bbl: BBL, simulated values
  bbl_exact: BBL, exact values
  static: Static
  welfare_change: Change in total welfare
  consumer_change: Change in consumer surplus
  incumbent_change: Change in incumbents' value
  entry_cost_change: Rise in the entry cost
  entry_cost: Entry cost, mean
  entry_sd: Entry cost, spread
  investment_cost: Cost of a unit of capacity
  resale_price: Resale price of capacity
  target_scale: Scale of the target's shocks
  adjustment_cost: Fixed adjustment cost, mean
  adjustment_sd: Fixed adjustment cost, spread
  scrap_value: Scrap value, mean
  scrap_sd: Scrap value, spread
  demand_intercept: Demand intercept
  elasticity: Demand elasticity
  marginal_cost: Marginal cost
  compliance_cost: Rise in marginal cost
  capacity_cost: Cost of straining capacity
  threshold: Utilisation at which cost rises
  beta_fuel: Fuel coefficient
  dgp.n: Markets
  estimators.bbl.paths: Simulated paths
  dgp.entry_cost_change: Rise in the entry cost
model_figures:
  industry: iolab.dgp.industry.lumpy_capacity.figures.industry

# The defaults, as the sample grows; then Ryan's inequalities as they stand, with plain simulation;
# last, each loss as the difference of two simulated values.
verify:
  - replications=200 dgp.n=400,3200
  - >-
    replications=200 inference=analytic only=[bbl,bbl_exact]
    estimators.bbl.welfare=false estimators.bbl.debias=false estimators.bbl.average_states=false
    estimators.bbl.control=false estimators.bbl.paths=100 estimators.bbl_exact.welfare=false
    estimators.bbl_exact.debias=false estimators.bbl_exact.average_states=false
  - >-
    replications=200 inference=analytic dgp.n=400,1600 only=[bbl_exact]
    estimators.bbl_exact.welfare=false estimators.bbl_exact.debias=false estimators.bbl_exact.average_states=false
  - replications=40 inference=analytic only=[bbl] estimators.bbl.welfare=false estimators.bbl.difference=true
claims:
  # The tolerances are 2% to 6% of the truth.
  - {kind: consistent, estimators: &both [bbl, bbl_exact], parameters: &welfare [welfare_change, consumer_change, incumbent_change], tolerance: 1, naive: static, at: {dgp.n: [400, 3200], estimators.bbl_exact.debias: true, estimators.bbl.difference: false}}
  - {kind: consistent, estimators: *both, parameters: [entry_cost_change, investment_cost, resale_price, entry_cost, adjustment_cost, scrap_value], tolerance: 3, at: &large {dgp.n: 3200, estimators.bbl_exact.debias: true, estimators.bbl.difference: false}}
  - {kind: consistent, estimators: *both, parameters: [target_scale], tolerance: 1, at: *large}
  - {kind: rate, estimators: *both, parameters: [welfare_change, consumer_change, incumbent_change, entry_cost_change, investment_cost, scrap_value], at: {estimators.bbl_exact.debias: true, estimators.bbl.difference: false}}
  - {kind: covers, estimators: *both, parameters: &shown [welfare_change, consumer_change, incumbent_change, entry_cost_change], at: &usual {dgp.n: 400, estimators.bbl_exact.debias: true, estimators.bbl.difference: false}}
  - {kind: covers, estimators: *both, parameters: [investment_cost, target_scale, adjustment_cost, scrap_value], at: *usual}
  # The default paths add next to no noise; plain ones do.
  - {kind: ratio, estimators: [bbl], parameters: *shown, than: bbl_exact, low: 0.95, high: 1.05, at: *usual}
  - {kind: beats, estimators: [bbl_exact], parameters: [scrap_value, entry_cost], than: bbl, measure: rmse, at: {estimators.bbl.control: false}}
  # Noise in the first stage looks like violated inequalities. Left alone, it biases three costs,
  # by less as the sample grows, and the intervals around them miss.
  - {kind: biased, estimators: [bbl_exact], parameters: [target_scale, adjustment_cost], direction: down, by: 2, at: &plain {dgp.n: 400, estimators.bbl_exact.debias: false}}
  - {kind: biased, estimators: [bbl_exact], parameters: [scrap_value], direction: down, by: 3, at: *plain}
  - {kind: ratio, estimators: [bbl_exact], parameters: [target_scale, adjustment_cost, scrap_value], measure: abs_bias, low: 0, high: 0.6, at: {dgp.n: 1600, estimators.bbl_exact.debias: false}, than: {at: {dgp.n: 400}}}
  - {kind: undercovers, estimators: [bbl_exact], parameters: [target_scale], at: *plain}
  # So does noise in the difference of two simulated values, which wider shocks then excuse.
  - {kind: biased, estimators: [bbl], parameters: [adjustment_cost, adjustment_sd], direction: up, by: 3, at: {estimators.bbl.difference: true}}
  - {kind: biased, estimators: [static], parameters: [welfare_change], direction: up, by: 15}
  - {kind: biased, estimators: [static], parameters: [consumer_change], direction: up, by: 40}
  # By more than the true gain, 27: the sign is wrong. It has no estimate of the entry cost.
  - {kind: biased, estimators: [static], parameters: [incumbent_change], direction: down, by: 30}
  - {kind: rate, estimators: [static], parameters: &static [elasticity, marginal_cost, compliance_cost, capacity_cost, threshold]}
  - {kind: covers, estimators: [static], parameters: *static, at: {dgp.n: 400}}
  - {kind: undercovers, estimators: [static], parameters: *welfare}
smoke: dgp.n=200
