# @package _global_
defaults:
  - /dgp: entry/entry_chain
  - /estimator@estimators.independent_markets: entry/jia
  - /estimator@estimators.msm: entry/jia
  - _self_

title: Chains of stores
question: What is lost by treating markets as independent when a chain's stores help each other?
lesson: Lattice bounds make the network solvable; without it, the chain effect passes for profitable markets.

replications: 100
estimators:
  independent_markets: {chain_effects: false, draws: 5}
  msm: {draws: 5}
calibration: {lacks: a game of chains that simulates on your own map of markets}
show:
  parameters: [intercept_1, beta_size, chain_effect, competition]
labels:
  independent_markets: Independent markets
  msm: MSM with networks
  intercept_1: Chain 1's intercept, $\alpha_1$
  beta_size: Market size, $\beta$
  chain_effect: Chain effect, $\gamma$
  competition: Competition, $\delta$
  correlation: Correlation of shocks, $\rho^2$
  dgp.n: Markets
model_figures:
  lattice: iolab.dgp.entry.figures.lattice

# The defaults; then a growing map, with few of the maps that only the standard errors use.
verify:
  - replications=200
  - replications=100 dgp.n=1000,6000 only=[msm] estimators.msm.maps=30
claims:
  # The tolerances are 5% to 10% of the truth. Independent markets have a chain effect of zero.
  - {kind: consistent, estimators: [msm], parameters: [intercept_1, intercept_2, beta_size, competition], tolerance: 0.05, naive: independent_markets}
  - {kind: consistent, estimators: [msm], parameters: [chain_effect], tolerance: 0.01}
  - {kind: rate, estimators: [msm], parameters: [chain_effect, competition]}
  - {kind: covers, estimators: [msm], parameters: [chain_effect, competition, intercept_1, beta_size], at: {estimators.msm.maps: 200}}
  - {kind: biased, estimators: [independent_markets], parameters: [intercept_1], direction: up, by: 0.4}
  - {kind: biased, estimators: [independent_markets], parameters: [beta_size], direction: up, by: 0.04}
  # Competition is within a market, so leaving out the network moves it by under half of its sd.
  - {kind: consistent, estimators: [independent_markets], parameters: [competition], tolerance: 0.1}
smoke: dgp.n=400 estimators.msm.maps=50
