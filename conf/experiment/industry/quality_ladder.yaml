# @package _global_
defaults:
  - /dgp: industry/quality_ladder
  - /estimator@estimators.bbl: industry/ladder_bbl
  - /estimator@estimators.bbl_exact: industry/ladder_bbl_exact
  - /estimator@estimators.euler: industry/ladder_euler
  - /estimator@estimators.myopic: industry/ladder_myopic
  - _self_

title: The Pakes–McGuire quality ladder
question: Can investment, exit and entry costs be recovered without solving the game?
lesson: Valuing the play in the data recovers all three costs; firms taken to be myopic seem to face almost none.

replications: 100
show:
  parameters: [investment_cost, scrap_value, entry_cost, firm_value]
  first: distributions
labels:
  bbl: BBL, simulated values
  bbl_exact: BBL, exact values
  euler: First-order condition
  myopic: Myopic firms
  investment_cost: Investment cost, $\xi$
  scrap_value: Mean scrap value, $\kappa$
  entry_cost: Mean entry cost, $\kappa_e$
  firm_value: Mean value of a firm
  entry_paid: Mean entry cost paid
  efficiency: Efficiency of investment, $a$
  depreciation: Depreciation, $\delta$
  estimators.bbl.paths: Simulated paths
  dgp.n: Markets
  dgp.periods: Periods
  dgp.firms: Firms
model_figures:
  surfaces: iolab.dgp.industry.quality_ladder.figures.surfaces
  history: iolab.dgp.industry.quality_ladder.figures.history
  structures: iolab.dgp.industry.quality_ladder.figures.structures

# The estimators with exact values; then forward simulation, with enough paths and with too few.
verify:
  - replications=150 dgp.n=100,400 only=[bbl_exact,euler,myopic]
  - replications=100 dgp.n=400 only=[bbl,bbl_exact,myopic]
  - replications=60 estimators.bbl.paths=50 only=[bbl]
# Tolerances are about 2% of the truth, and 5% where a fixed number of paths leaves its own bias.
claims:
  - {kind: consistent, estimators: [bbl_exact, euler], parameters: [investment_cost], tolerance: 0.02, naive: myopic}
  - {kind: consistent, estimators: [bbl_exact, euler], parameters: [scrap_value, entry_paid], tolerance: 0.12, naive: myopic}
  - {kind: consistent, estimators: [bbl_exact, euler], parameters: [entry_cost, firm_value], tolerance: 0.5, naive: myopic}
  - {kind: consistent, estimators: [bbl], parameters: [investment_cost], tolerance: 0.05, naive: myopic, at: {dgp.n: 400}}
  - {kind: consistent, estimators: [bbl], parameters: [scrap_value, entry_paid], tolerance: 0.3, naive: myopic, at: {dgp.n: 400}}
  - {kind: consistent, estimators: [bbl], parameters: [entry_cost, firm_value], tolerance: 1.3, naive: myopic, at: {dgp.n: 400}}
  - {kind: biased, estimators: [bbl], parameters: [scrap_value], direction: up, by: 0.3, at: {estimators.bbl.paths: 50}}
  - {kind: rate, estimators: [bbl_exact, euler], parameters: [investment_cost, scrap_value, entry_cost, firm_value]}
  - {kind: covers, estimators: [euler], parameters: [investment_cost, scrap_value, entry_cost, firm_value, entry_paid, efficiency, depreciation]}
  - {kind: beats, estimators: [bbl_exact], parameters: [scrap_value, entry_cost], than: euler, measure: rmse}
  - {kind: beats, estimators: [bbl_exact], parameters: [investment_cost, scrap_value], than: bbl, measure: rmse}
  - {kind: biased, estimators: [myopic], parameters: [investment_cost], direction: down, by: 0.5}
  - {kind: biased, estimators: [myopic], parameters: [scrap_value, entry_cost, firm_value], direction: down, by: 5}
smoke: dgp.n=100 estimators.bbl.paths=50 estimators.bbl.perturbations=20 estimators.bbl_exact.perturbations=6
