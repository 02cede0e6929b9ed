# @package _global_
defaults:
  - /dgp: games/dynamic_entry
  - /estimator@estimators.pml_true: games/pml_true
  - /estimator@estimators.pml: games/pml
  - /estimator@estimators.pml_logit: games/pml_logit
  - /estimator@estimators.als: games/als
  - /estimator@estimators.pob: games/pob
  - /estimator@estimators.bbl: games/bbl
  - /estimator@estimators.npl: games/npl
  - /estimator@estimators.epl: games/epl
  - _self_

title: A dynamic game of entry and exit
question: What does first-stage noise do to two-step estimators of a dynamic game?
lesson: Noisy choice probabilities bias two-step methods towards no competition; iterating removes the bias.

replications: 100
estimators:
  bbl: {first_stage: logit}
known: {size_transition: null, sizes: null}
show:
  parameters: [market_size, competition, entry_cost]
  first: distributions
labels:
  pml_true: PML, true $P$ (infeasible)
  pml: PML, frequencies
  pml_logit: PML, logit
  als: Least squares, frequencies
  pob: POB, frequencies
  bbl: BBL, logit
  npl: NPL
  epl: EPL
  market_size: Market size
  competition: Competition effect
  entry_cost: Entry cost
  dgp.n: Markets
  dgp.design: Design
model_figures:
  equilibrium: iolab.dgp.games.figures.entry_designs
calibration: {estimator: npl, function: iolab.estimators.games.shared.calibration.calibrate_entry}

# The published design, then a game of three firms, whose 40 states a feasible sample can fill.
verify:
  - replications=100 only=[pml_true,pml,pml_logit,als,pob,bbl,npl,epl]
  - replications=100 dgp.firms=3 dgp.design=5 dgp.n=4000,16000 only=[pml_true,pml,als,pob,npl,epl]
claims:
  - {kind: biased, estimators: [pml, als], parameters: [market_size, competition], direction: down, by: 0.25, at: {dgp.firms: 5}}
  - {kind: undercovers, estimators: [pml], parameters: [market_size, competition], at: {dgp.firms: 5}}
  - {kind: consistent, estimators: [pml_true, pml_logit, npl, epl], parameters: [market_size, competition], tolerance: 0.1, naive: pml, at: {dgp.firms: 5}}
  - {kind: beats, estimators: [pob], parameters: [market_size], than: pml, measure: abs_bias, at: {dgp.firms: 5}}
  - {kind: covers, estimators: [pml_true, pml_logit, npl, epl], parameters: [market_size, competition, entry_cost], at: {dgp.firms: 5}}
  - kind: consistent
    estimators: [pml_true, pml, als, pob, npl, epl]
    parameters: [fixed_cost_1, market_size, competition, entry_cost]
    tolerance: 0.05
    at: {dgp.firms: 3}
  - {kind: rate, estimators: [pml_true, pml, als, pob, npl, epl], parameters: [market_size, competition, entry_cost], at: {dgp.firms: 3}}
  - {kind: covers, estimators: [pml_true, pml, als, pob, npl, epl], parameters: [market_size, competition, entry_cost], at: {dgp.firms: 3}}
smoke: dgp.firms=3 dgp.n=1000 dgp.design=5 estimators.bbl.paths=50
