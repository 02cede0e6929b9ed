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
  bbl: BBL, adaptive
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

stress_with: >-
  replications=100 dgp.firms=3 dgp.design=5 dgp.n=400 dgp.periods=8
  'only=[pml,pml_logit,bbl,npl,mixture]'
  +estimator@estimators.mixture=games/npl_pretest labels.mixture=Mixture
stress:
  types: {key: types.common_cost, levels: [0.1, 0.2, 0.6], label: Market types, assumption: markets differ only in size}
  equilibria:
    key: dgp.other_share
    levels: [0.03, 0.2]
    label: Several equilibria
    assumption: all markets play one equilibrium
    settings: {dgp.competition: 3, dgp.entry_cost: 4}
  public_shocks: {key: dgp.public_share, levels: [0.1, 0.4], label: Rivals see shocks, assumption: shocks are private}
  biased_beliefs: {key: dgp.belief_bias, levels: [0.1, 0.4], label: Biased beliefs, assumption: firms know how their rivals play}
  new_markets: {key: dgp.new_share, levels: [1.0], label: New markets, assumption: markets start in their steady state}
  wrong_discount: {key: known.discount, levels: [0.9, 0.7], label: Wrong discount factor, assumption: the discount factor is known}
  misrecorded_activity: {key: flaws.misclassified.active, levels: [0.003, 0.01], label: Activity misrecorded, assumption: activity is recorded correctly}

# The published design, and with many markets; a game of three firms, whose 40 states a feasible
# sample can fill; then the violations, and their remedies.
verify:
  - replications=200 inference=analytic
  - replications=50 dgp.n=100000 only=[pml_logit,bbl,npl] inference=analytic
  - replications=200 dgp.firms=3 dgp.design=5 dgp.n=4000,16000 only=[pml_true,pml,als,pob,bbl,npl,epl]
  - >-
    replications=50 dgp.firms=3 dgp.design=5 dgp.periods=8 only=[pml,pml_logit,npl]
    'designs={public:{dgp.public_share:0.4},beliefs:{dgp.belief_bias:0.4},new:{dgp.new_share:1.0},discount:{known.discount:0.7},misrecorded:{flaws.misclassified.active:0.01}}'
  - >-
    replications=50 dgp.firms=3 dgp.design=5 dgp.periods=8 only=[npl,mixture,pooling]
    +estimator@estimators.mixture=games/npl_pretest
    +estimator@estimators.pooling=games/pooling_permutation estimators.pooling.draws=40
    'designs={none:{},types:{types.common_cost:0.6},equilibria:{dgp.other_share:0.2,dgp.competition:3,dgp.entry_cost:4}}'
claims:
  - {kind: biased, estimators: [pml, als], parameters: &effects [market_size, competition], direction: down, by: 0.25, at: &published {dgp.firms: 5, dgp.n: 400}}
  - {kind: undercovers, estimators: [pml], parameters: *effects, at: *published}
  - {kind: consistent, estimators: &smooth [pml_true, pml_logit, bbl, npl, epl], parameters: [market_size, entry_cost], tolerance: 0.1, naive: pml, at: *published}
  - {kind: consistent, estimators: *smooth, parameters: [competition], tolerance: 0.25, naive: pml, at: *published}
  - {kind: beats, estimators: [pob], parameters: [market_size], than: pml, measure: abs_bias, at: *published}
  # The logit only approximates the equilibrium, and that error stays as the sample grows.
  - {kind: biased, estimators: [pml_logit], parameters: [competition], direction: down, by: 0.05, at: &many {dgp.firms: 5, dgp.n: 100000}}
  - {kind: undercovers, estimators: [pml_logit], parameters: *effects, below: 0.8, at: *many}
  - {kind: consistent, estimators: [bbl, npl], parameters: &shown [market_size, competition, entry_cost], tolerance: 0.03, naive: pml_logit, at: *many}
  - {kind: consistent, estimators: [bbl], parameters: [fixed_cost_1, fixed_cost_2, fixed_cost_3, fixed_cost_4, fixed_cost_5], tolerance: 0.03, at: *many}
  - kind: consistent
    estimators: &consistent [pml_true, pml, als, pob, bbl, npl, epl]
    parameters: [fixed_cost_1, market_size, competition, entry_cost]
    tolerance: 0.05
    at: &filled {dgp.firms: 3, dgp.n: 16000}
  - {kind: rate, estimators: [pml_true, pml, pob, bbl, npl, epl], parameters: *shown, at: &small {dgp.firms: 3, dgp.periods: 1}}
  # Once in thousands of samples a rare state takes all of the weight, and that fit rules an RMSE.
  - {kind: rate, estimators: [als], parameters: *shown, measure: median_abs_error, at: *small}
  - {kind: covers, estimators: [pml_true, pml, als, pob, npl, epl], parameters: *shown, at: *filled}
  # The bootstrap overstates BBL's variance a little, even with exact values.
  - {kind: covers, estimators: [bbl], parameters: *shown, high: 0.995, at: *filled}
  # The violations.
  - {kind: biased, estimators: &pooled [pml, pml_logit, npl], parameters: [entry_cost], direction: down, by: 0.1, at: {dgp.public_share: 0.4}}
  - {kind: biased, estimators: *pooled, parameters: [competition], direction: down, by: 0.25, at: {dgp.belief_bias: 0.4}}
  - {kind: consistent, estimators: *pooled, parameters: *shown, tolerance: 0.1, at: {dgp.new_share: 1.0}}
  - {kind: biased, estimators: *pooled, parameters: [market_size], direction: up, by: 0.05, at: {known.discount: 0.7}}
  - {kind: biased, estimators: *pooled, parameters: [entry_cost], direction: down, by: 0.1, at: {flaws.misclassified.active: 0.01}}
  - {kind: biased, estimators: [npl], parameters: [competition], direction: down, by: 0.8, at: &types {types.common_cost: 0.6}}
  - {kind: consistent, estimators: [mixture], parameters: *shown, tolerance: 0.1, naive: npl, at: *types}
  - kind: biased
    estimators: [npl, mixture]
    parameters: *effects
    direction: down
    by: 0.04
    at: &equilibria {dgp.other_share: 0.2, dgp.competition: 3, dgp.entry_cost: 4}
  - {kind: size, estimators: [pooling], parameters: [transition_chi2, steady_state], low: 0.01, high: 0.1, at: {dgp.periods: 8}}
  - {kind: power, estimators: [pooling], parameters: [steady_state], above: 0.25, at: *types}
  # Markets in different equilibria seldom meet in a state, so a short panel hardly shows them.
  - {kind: size, estimators: [pooling], parameters: [transition_chi2, steady_state], low: 0, high: 0.25, at: *equilibria}
smoke: dgp.firms=3 dgp.n=1000 dgp.design=5
