# @package _global_
defaults:
  - /dgp: games/dynamic_duopoly
  - /estimator@estimators.pml: games/pml
  - /estimator@estimators.als: games/als
  - /estimator@estimators.als_ridge: games/als_ridge
  - /estimator@estimators.bbl: games/bbl
  - /estimator@estimators.npl: games/npl
  - /estimator@estimators.npl_relaxed: games/npl_relaxed
  - /estimator@estimators.epl: games/epl
  - /estimator@estimators.mle: games/mle
  - _self_

title: A duopoly with several equilibria
question: Which estimators work when the data's equilibrium is unstable under best responses?
lesson: NPL converges to the wrong answer where the equilibrium is unstable; EPL and maximum likelihood do not.

replications: 100
estimators:
  npl: {first_stage: frequency, damp_cycles: false, max_iterations: 2000}
  npl_relaxed: {first_stage: frequency, relaxation: 0.5}
  epl: {first_stage: frequency}
sweep:
  dgp.equilibrium: [1, 2, 3]
calibration: {lacks: "a model of the duopoly's payoffs on your markets (a DynamicModel can be one)"}
show:
  parameters: [competition]
  first: distributions
labels:
  pml: PML
  als: Least squares
  als_ridge: Least squares, ridge
  bbl: BBL
  npl: NPL
  npl_relaxed: Relaxed NPL
  epl: EPL
  mle: Constrained MLE
  monopoly_profit: Monopoly profit
  competition: Competition effect
  entry_cost: Entry cost
  dgp.equilibrium: Equilibrium
  dgp.n: Markets
model_figures:
  npl_paths: iolab.estimators.games.shared.figures.npl_paths

verify:
  - replications=200 dgp.equilibrium=2,3 dgp.n=8000 inference=analytic
  - replications=200 dgp.equilibrium=2,3 dgp.n=1000 only=[als,mle]
  - replications=200 dgp.equilibrium=1 dgp.n=1000,8000
  - replications=100 dgp.equilibrium=1 dgp.n=8000,64000 only=[bbl] inference=analytic
claims:
  - {kind: biased, estimators: [npl, npl_relaxed], parameters: [competition], direction: down, by: 0.5, at: {dgp.equilibrium: [2, 3]}}
  - kind: consistent
    estimators: [pml, als, als_ridge, bbl, epl, mle]
    parameters: &all [monopoly_profit, competition, entry_cost]
    tolerance: 0.1
    naive: npl
    at: &unstable {dgp.equilibrium: [2, 3], dgp.n: 8000}
  - {kind: covers, estimators: [pml, als_ridge], parameters: [competition], at: *unstable}
  # Equilibria 2 and 3 are about to merge, so the efficient weight is nearly singular. The likelihood
  # has a sharp peak near 2 and a broad one near 3, and data from 3 often put the sharp one higher.
  - {kind: undercovers, estimators: [als], parameters: [competition], below: 0.7, at: {dgp.equilibrium: [2, 3], dgp.n: [1000, 8000]}}
  - {kind: undercovers, estimators: [epl, mle], parameters: [competition], at: {dgp.equilibrium: 3, dgp.n: 8000}}
  - {kind: covers, estimators: [epl, mle], parameters: [competition], high: 1, at: {dgp.equilibrium: 2, dgp.n: 8000}}
  - {kind: covers, estimators: [mle], parameters: [competition], low: 0.85, at: {dgp.equilibrium: [2, 3], dgp.n: 1000}}
  - {kind: consistent, estimators: [pml, als, als_ridge, bbl, npl, npl_relaxed, epl, mle], parameters: *all, tolerance: 0.04, at: &stable {dgp.equilibrium: 1, dgp.n: 8000}}
  - {kind: rate, estimators: [pml, npl, npl_relaxed], parameters: &profits [monopoly_profit, competition], at: {dgp.equilibrium: 1}}
  # BBL's smoothed first stage helps it at 1,000 markets, so its rate is tested beyond that.
  - {kind: rate, estimators: [bbl], parameters: *profits, at: {dgp.equilibrium: 1, inference: analytic}}
  # At 1,000 markets the efficient estimators have not reached their limit, so their error falls a
  # little faster than root n.
  - {kind: rate, estimators: [als, als_ridge, epl, mle], parameters: *profits, rate: 0.6, slack: 0.2, at: {dgp.equilibrium: 1}}
  - {kind: covers, estimators: [pml, als, als_ridge, npl, epl], parameters: *all, at: *stable}
  - {kind: covers, estimators: [pml, bbl], parameters: [competition], at: {dgp.equilibrium: 1, dgp.n: 1000}}
  - {kind: beats, estimators: [als, epl, mle], parameters: [competition], than: pml, measure: rmse, at: &both {dgp.equilibrium: 1, dgp.n: [1000, 8000]}}
  - {kind: agrees, estimators: [epl], parameters: [competition], than: mle, tolerance: 0.002, at: *both}
  # With the same estimates and intervals, these share the coverage of EPL and of NPL.
  - {kind: ratio, estimators: [mle], parameters: *all, than: epl, measure: width, low: 0.99, high: 1.01, at: *stable}
  - {kind: agrees, estimators: [npl_relaxed], parameters: *all, than: npl, tolerance: 0.002, at: *stable}
  - {kind: ratio, estimators: [npl_relaxed], parameters: *all, than: npl, measure: width, low: 0.99, high: 1.01, at: *stable}
smoke: estimators.mle.starts=2
