# @package _global_
defaults:
  - /dgp: auctions/first_price
  - /estimator@estimators.naive: auctions/naive
  - /estimator@estimators.gpv: auctions/gpv
  - /estimator@estimators.gpv_boundary: auctions/gpv_boundary
  - /estimator@estimators.quantile: auctions/quantile
  - /estimator@estimators.mle: auctions/mle
  - /estimator@estimators.snlls: auctions/snlls
  - _self_

title: First-price auctions
question: How well can bid shading be undone, with and without a binding reserve?
lesson: Bids understate values; inverting the first-order condition recovers them, reserve or not.

replications: 100
known: {grid: null, support: null, log_sd: null}
sweep:
  dgp.reserve: [0.0, 0.3]
show:
  parameters: [value_q50, value_q75, optimal_reserve, value_density]
  first: distributions
labels:
  naive: Bids as values
  gpv: GPV, trimmed
  gpv_boundary: GPV, boundary kernel
  quantile: Quantile
  mle: MLE
  snlls: SNLLS, known support
  value_q25: Lower quartile of values
  value_q50: Median value
  value_q75: Upper quartile of values
  value_density: Density of values
  value_density.x: Value
  optimal_reserve: Optimal reserve
  optimal_revenue: Revenue at the optimal reserve
  dgp.reserve: Reserve
  dgp.n: Auctions
model_figures:
  bid_functions: iolab.dgp.auctions.figures.bid_functions
  revenue: iolab.dgp.auctions.figures.revenue
calibration: {estimator: gpv_boundary, function: iolab.estimators.auctions.shared.calibration.calibrate}

verify:
  - replications=100 dgp.n=200,800 dgp.reserve=0.0
  - replications=100 dgp.reserve=0.3
claims:
  - {kind: consistent, estimators: [gpv, gpv_boundary, quantile, mle, snlls], parameters: [value_q25, value_q50, value_q75, optimal_reserve, optimal_revenue], tolerance: 0.01, naive: naive}
  - {kind: biased, estimators: [naive], parameters: [value_q75], direction: down, by: 0.2}
  - {kind: rate, estimators: [gpv, gpv_boundary, quantile], parameters: [value_q75], rate: 0.4, at: {dgp.reserve: 0.0}}
  - {kind: rate, estimators: [mle, snlls], parameters: [value_q50], at: {dgp.reserve: 0.0}}
  - {kind: covers, estimators: [gpv, gpv_boundary, quantile, mle, snlls], parameters: [value_q25, value_q50, value_q75, optimal_reserve, optimal_revenue, "value_density[0.9]"]}
  - {kind: beats, estimators: [mle], than: gpv, parameters: [value_q75], measure: rmse}
smoke: dgp.n=100
