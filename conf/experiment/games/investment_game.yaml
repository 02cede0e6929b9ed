# @package _global_
defaults:
  - /dgp: games/investment_game
  - /estimator@estimators.pml: markov/pml
  - /estimator@estimators.npl: markov/npl
  - /estimator@estimators.epl: markov/epl
  - /estimator@estimators.als: markov/als
  - /estimator@estimators.bbl: markov/bbl
  - _self_

title: A game of investment
question: What do two-step estimators lose as the state space outgrows the sample?
lesson: >-
  With a few observations a state, PML, least squares and BBL understate the return to a level and
  competition; NPL and EPL forget their first stage, and do not.

replications: 100
sweep:
  dgp.levels: [4, 8]
show:
  parameters: [level_return, investment_cost, competition]
  first: distributions
labels:
  pml: PML, frequencies
  npl: NPL
  epl: EPL
  als: Least squares
  bbl: BBL, adaptive
  level_return: Return to a level, $\alpha$
  investment_cost: Investment cost, $\beta$
  competition: Competition effect, $\eta$
  dgp.n: Markets
  dgp.levels: Levels
  dgp.firms: Firms

verify:
  - replications=200 dgp.levels=8 inference=analytic
  - replications=200 dgp.levels=4 dgp.n=200,800
claims:
  - {kind: biased, estimators: [pml, als, bbl], parameters: [level_return], direction: down, by: 0.05, at: &thin {dgp.levels: 8}}
  - {kind: biased, estimators: [pml, als, bbl], parameters: [competition], direction: down, by: 0.02, at: *thin}
  - {kind: undercovers, estimators: [pml, als], parameters: [level_return, competition], at: *thin}
  - {kind: consistent, estimators: [npl, epl], parameters: [level_return, investment_cost], tolerance: 0.05, naive: pml, at: *thin}
  - {kind: consistent, estimators: [npl, epl], parameters: [competition], tolerance: 0.02, naive: pml, at: *thin}
  - {kind: consistent, estimators: &all [pml, npl, epl, als, bbl], parameters: [level_return, investment_cost], tolerance: 0.05, at: &filled {dgp.levels: 4}}
  - {kind: consistent, estimators: *all, parameters: [competition], tolerance: 0.02, at: *filled}
  - {kind: rate, estimators: *all, parameters: &shown [level_return, investment_cost, competition], at: *filled}
  - {kind: covers, estimators: *all, parameters: *shown, at: *filled}
smoke: dgp.n=100
