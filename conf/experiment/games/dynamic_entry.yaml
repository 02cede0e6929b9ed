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
  mixture: Mixture, if a test asks
  market_size: Market size
  competition: Competition effect
  entry_cost: Entry cost
  dgp.n: Markets
  dgp.design: Design
model_figures:
  equilibrium: iolab.dgp.games.figures.entry_designs
calibration: {estimator: npl, function: iolab.estimators.games.shared.calibration.calibrate_entry}

stress_with: >-
  replications=100 dgp.firms=3 dgp.design=5 dgp.n=400 dgp.periods=8
  'only=[pml,pml_logit,bbl,npl,mixture]' +estimator@estimators.mixture=games/npl_pretest
stress:
  types: {key: types.common_cost, levels: [0.1, 0.6], label: Market types, assumption: markets differ only in size}
  equilibria:
    key: dgp.other_share
    levels: [0.1, 0.5]
    label: Several equilibria
    assumption: all markets play one equilibrium
    settings: {dgp.competition: 3, dgp.entry_cost: 4}
  public_shocks: {key: dgp.public_share, levels: [0.1, 0.6], label: Rivals see shocks, assumption: shocks are private}
  biased_beliefs: {key: dgp.belief_bias, levels: [0.1, 0.5], label: Biased beliefs, assumption: firms know how their rivals play}
  new_markets: {key: dgp.new_share, levels: [1.0], label: New markets, assumption: markets start in their steady state}
  wrong_discount: {key: known.discount, levels: [0.9, 0.5], label: Wrong discount factor, assumption: the discount factor is known}
  misrecorded_activity: {key: flaws.misclassified.active, levels: [0.002, 0.02], label: Activity misrecorded, assumption: activity is recorded correctly}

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
