# @package _global_
defaults:
  - /dgp: games/dynamic_duopoly
  - /estimator@estimators.pml: games/pml
  - /estimator@estimators.als: games/als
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
show:
  parameters: [competition]
  first: distributions
labels:
  pml: PML
  als: Least squares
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
  - replications=100 dgp.equilibrium=2,3 dgp.n=1000
  - replications=100 dgp.equilibrium=1 dgp.n=1000,8000
claims:
  - {kind: biased, estimators: [npl, npl_relaxed], parameters: [competition], direction: down, by: 0.5, at: {dgp.equilibrium: [2, 3]}}
  - {kind: consistent, estimators: [pml, als, bbl, epl, mle], parameters: [monopoly_profit, competition, entry_cost], tolerance: 0.1, naive: npl, at: {dgp.equilibrium: [2, 3]}}
  - {kind: covers, estimators: [pml], parameters: [competition], at: {dgp.equilibrium: [2, 3]}}
  # Equilibria 2 and 3 are about to merge, and the efficient variance is then a poor guide.
  - {kind: undercovers, estimators: [als], parameters: [competition], at: {dgp.equilibrium: 2}}
  - {kind: consistent, estimators: [pml, als, bbl, npl, npl_relaxed, epl, mle], parameters: [monopoly_profit, competition, entry_cost], tolerance: 0.04, at: {dgp.equilibrium: 1, dgp.n: 8000}}
  - {kind: rate, estimators: [pml, als, bbl, npl, npl_relaxed, epl, mle], parameters: [monopoly_profit, competition], at: {dgp.equilibrium: 1}}
  - {kind: covers, estimators: [pml, als, npl, npl_relaxed, epl, mle], parameters: [monopoly_profit, competition, entry_cost], at: {dgp.equilibrium: 1, dgp.n: 8000}}
  - {kind: beats, estimators: [als, epl, mle], parameters: [competition], than: pml, measure: rmse, at: {dgp.equilibrium: 1, dgp.n: [1000, 8000]}}
  - {kind: agrees, estimators: [epl], parameters: [competition], than: mle, tolerance: 0.002, at: {dgp.equilibrium: 1, dgp.n: [1000, 8000]}}
smoke: estimators.bbl.paths=50 estimators.mle.starts=2
