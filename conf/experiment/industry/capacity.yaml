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

# Exact values as the sample grows; simulated ones; and the intervals of the incumbents' costs.
verify:
  - replications=50 budget=32 dgp.n=400,1600 inference=analytic only=[bbl_exact,static]
  - replications=50 inference=analytic only=[bbl,bbl_exact,static]
  - replications=100 only=[bbl_exact] estimators.bbl_exact.welfare=false estimators.bbl_exact.average_states=true
  - "replications=10 bootstrap=20 only=[bbl_exact] estimators.bbl_exact.welfare=false 'designs={centred:{inference:bootstrap}}'"
claims:
  # The tolerances, 2% to 6% of the truth, allow for the first stage's polynomial approximation.
  - {kind: consistent, estimators: [bbl_exact], parameters: [welfare_change, consumer_change, incumbent_change], tolerance: 1, naive: static, at: {dgp.n: 1600}}
  - {kind: consistent, estimators: [bbl_exact], parameters: [entry_cost_change, investment_cost, resale_price, entry_cost], tolerance: 3, at: {dgp.n: 1600}}
  - {kind: rate, estimators: [bbl_exact], parameters: [incumbent_change, entry_cost_change], slack: 0.25}
  # Between these two sizes, the other two errors fall faster than the root of n.
  - {kind: rate, estimators: [bbl_exact], parameters: [welfare_change, consumer_change], rate: 0.7, slack: 0.3}
  # With the paths held fixed, simulation error does not shrink with the sample.
  - {kind: consistent, estimators: [bbl], parameters: [welfare_change, consumer_change, incumbent_change, entry_cost_change], tolerance: 4, naive: static}
  - {kind: beats, estimators: [bbl_exact], parameters: [consumer_change, incumbent_change], than: bbl, measure: rmse}
  # Noise in the first stage looks like violated inequalities. It biases three costs by over a
  # tenth, and by less as the sample grows.
  - {kind: biased, estimators: [bbl, bbl_exact], parameters: [target_scale, adjustment_cost], direction: down, by: 3, at: &usual {dgp.n: 400, estimators.bbl_exact.average_states: false}}
  - {kind: biased, estimators: [bbl, bbl_exact], parameters: [scrap_value], direction: down, by: 6, at: *usual}
  - {kind: ratio, estimators: [bbl_exact], parameters: [target_scale, adjustment_cost, scrap_value], measure: abs_bias, low: 0, high: 0.6, at: {dgp.n: 1600}, than: {at: {dgp.n: 400}}}
  # Intervals centred on those estimates miss. Summing over states averages the noise, and warp's
  # intervals shift by the resamples' bias. Their coverage is too noisy to show 0.9 at this cost.
  - {kind: undercovers, estimators: [bbl_exact], parameters: [target_scale], at: {inference: bootstrap}}
  - {kind: covers, estimators: [bbl_exact], parameters: [investment_cost, target_scale, adjustment_cost, scrap_value, entry_cost_change], low: 0.85, high: 1, at: {estimators.bbl_exact.average_states: true}}
  - {kind: biased, estimators: [static], parameters: [welfare_change], direction: up, by: 15}
  - {kind: biased, estimators: [static], parameters: [consumer_change], direction: up, by: 40}
  # By more than the true gain, 27: the sign is wrong.
  - {kind: biased, estimators: [static], parameters: [incumbent_change], direction: down, by: 30}
  - {kind: rate, estimators: [static], parameters: [elasticity, marginal_cost, compliance_cost, capacity_cost, threshold], slack: 0.25}
  - {kind: covers, estimators: [static], parameters: [elasticity, marginal_cost, compliance_cost, capacity_cost, threshold], at: {dgp.n: 400}}
  - {kind: undercovers, estimators: [static], parameters: [welfare_change, consumer_change, incumbent_change]}
smoke: dgp.n=200
