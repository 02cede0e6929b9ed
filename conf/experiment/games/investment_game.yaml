# @package _global_
defaults:
  - /dgp: games/investment_game
  - /estimator@estimators.pml: markov/pml
  - /estimator@estimators.npl: markov/npl
  - /estimator@estimators.epl: markov/epl
  - /estimator@estimators.als: markov/als
  - /estimator@estimators.bbl: markov/bbl
  - /estimator@estimators.bbl_frequency: markov/bbl
  - _self_

title: A game of investment
question: What do two-step estimators lose as the state space outgrows the sample?
lesson: >-
  With a few observations a state, frequencies bias PML, and BBL still more; a smoother first stage
  trades most of that bias for noise, and NPL and EPL forget theirs.

replications: 100
estimators:
  bbl_frequency: {first_stage: frequency, unvisited: pooled}
sweep:
  dgp.levels: [4, 8]
calibration: {estimator: epl, function: iolab.estimators.markov.shared.calibrate_declared.calibrate}
show:
  parameters: [level_return, investment_cost, competition]
  first: distributions
labels:
  pml: PML, frequencies
  npl: NPL
  epl: EPL
  als: Least squares
  bbl: BBL, adaptive
  bbl_frequency: BBL, frequencies
  level_return: Return to a level, $\alpha$
  investment_cost: Investment cost, $\beta$
  competition: Competition effect, $\eta$
  dgp.n: Markets
  dgp.levels: Levels
  dgp.firms: Firms

verify:
  - replications=200 dgp.levels=8 inference=analytic
  - replications=200 dgp.levels=4 dgp.n=200,800 only=[pml,npl,epl,als,bbl]
claims:
  - {kind: biased, estimators: [pml, als, bbl_frequency], parameters: [level_return], direction: down, by: 0.05, at: &thin {dgp.levels: 8}}
  - {kind: biased, estimators: [pml, als, bbl_frequency], parameters: [competition], direction: down, by: 0.02, at: *thin}
  - {kind: biased, estimators: [bbl_frequency], parameters: [investment_cost], direction: down, by: 0.1, at: *thin}
  - {kind: beats, estimators: [pml, bbl], parameters: [level_return, competition], than: bbl_frequency, measure: abs_bias, at: *thin}
  - {kind: beats, estimators: [npl], parameters: [level_return, investment_cost, competition], than: bbl, measure: rmse, at: *thin}
  - {kind: undercovers, estimators: [pml, als], parameters: [level_return, competition], at: *thin}
  - {kind: consistent, estimators: [npl, epl], parameters: [level_return, investment_cost], tolerance: 0.05, naive: pml, at: *thin}
  - {kind: consistent, estimators: [npl, epl], parameters: [competition], tolerance: 0.02, naive: pml, at: *thin}
  - {kind: consistent, estimators: &all [pml, npl, epl, als, bbl], parameters: [level_return, investment_cost], tolerance: 0.05, at: &filled {dgp.levels: 4}}
  - {kind: consistent, estimators: *all, parameters: [competition], tolerance: 0.02, at: *filled}
  - {kind: rate, estimators: *all, parameters: &shown [level_return, investment_cost, competition], at: *filled}
  - {kind: covers, estimators: [pml, npl, epl, als], parameters: *shown, at: *filled}
  # BBL's resampled intervals are a little wide.
  - {kind: covers, estimators: [bbl], parameters: *shown, high: 0.995, at: *filled}
smoke: dgp.n=100
