# @package _global_
defaults:
  - /dgp: search/price_search
  - /estimator@estimators.hong_shum: search/hong_shum
  - /estimator@estimators.gmm: search/price_gmm
  - /estimator@estimators.mle: search/price_mle
  - _self_

title: Search costs from prices
question: What does the dispersion of one good's prices say about its buyers' search costs?
lesson: The Burdett–Judd equilibrium reveals how many consumers compare k prices, and the search costs that divide them.

replications: 100
show:
  parameters: [share_1, cutoff_1, share_3, cutoff_2]
  first: distributions
labels:
  hong_shum: Empirical likelihood
  gmm: GMM
  mle: MLE
  marginal_cost: Marginal cost, $r$
  share_1: Share with one price, $q_1$
  share_2: Share with two prices, $q_2$
  share_3: Share with three prices, $q_3$
  cutoff_1: Gain from a second price, $\Delta_1$
  cutoff_2: Gain from a third price, $\Delta_2$
  dgp.n: Prices
  dgp.sellers: Most prices compared
  dgp.search_cost: Median search cost
model_figures:
  price_distributions: iolab.dgp.search.figures.price_distributions

verify:
  - replications=200 dgp.n=4000,16000
claims:
  - {kind: consistent, estimators: [hong_shum, gmm, mle], parameters: [share_1, share_2, share_3], tolerance: 0.015}
  - {kind: consistent, estimators: [hong_shum, gmm, mle], parameters: [cutoff_1, cutoff_2], tolerance: 0.03}
  - {kind: consistent, estimators: [hong_shum, gmm, mle], parameters: [marginal_cost], tolerance: 0.3}
  - {kind: rate, estimators: [hong_shum, gmm, mle], parameters: [share_1, cutoff_1, marginal_cost]}
  - {kind: covers, estimators: [hong_shum, gmm, mle], parameters: [share_1, share_2, cutoff_1, cutoff_2, marginal_cost]}
  - {kind: ratio, estimators: [mle], parameters: [share_1, share_3], than: hong_shum, measure: rmse, low: 0.8, high: 1}
smoke: dgp.n=1000
