# @package _global_
defaults:
  - /dgp: dynamics/bus
  - /estimator@estimators.myopic: dynamics/myopic
  - /estimator@estimators.nfxp: dynamics/nfxp
  - /estimator@estimators.mpec: dynamics/mpec
  - /estimator@estimators.ccp: dynamics/ccp
  - /estimator@estimators.ccp_frequency: dynamics/ccp
  - /estimator@estimators.ccp_md: dynamics/ccp_md
  - /estimator@estimators.ccp_renewal: dynamics/ccp_renewal
  - /estimator@estimators.hmss: dynamics/hmss
  - /estimator@estimators.npl: dynamics/npl
  - _self_

title: Bus engine replacement
question: What do estimators give up by not solving the dynamic programme?
lesson: >-
  Two-step methods inherit their first stage's errors, which bias them in small samples;
  NPL iterates from the same first stage to the MLE.

replications: 100
estimators:
  ccp_frequency: {first_stage: frequency}
  npl: {first_stage: frequency}
show:
  parameters: [replacement_cost, maintenance_cost]
  first: distributions
labels:
  myopic: Myopic
  nfxp: NFXP
  mpec: MPEC
  ccp: CCP, sieve
  ccp_frequency: CCP, frequencies
  ccp_md: Minimum distance
  ccp_renewal: CCP, renewal
  hmss: Forward simulation
  npl: NPL, from frequencies
  mixture: Mixture, if a test asks
  replacement_cost: Replacement cost, $RC$
  maintenance_cost: Maintenance cost, $\theta_{11}$
  dgp.n: Buses
  dgp.discount: Discount factor, $\beta$
  dgp.states: States
model_figures:
  value_and_hazard: iolab.dgp.dynamics.figures.value_and_hazard
calibration: {estimator: nfxp, function: iolab.estimators.dynamics.shared.calibration.bus}

stress_with: >-
  replications=100 dgp.n=60 dgp.periods=200 'only=[myopic,nfxp,ccp,ccp_renewal,mixture]'
  +estimator@estimators.mixture=dynamics/nfxp_pretest
stress:
  types: {key: types.replacement_cost, levels: [0.5, 3], label: Hidden types, assumption: all buses have the same replacement cost}
  correlated_shocks: {key: dgp.shock_correlation, levels: [0.3, 0.9], label: Correlated shocks, assumption: shocks are independent over time}
  normal_shocks: {key: dgp.shocks, levels: [normal], label: Normal shocks, assumption: shocks are logit}
  convex_costs: {key: dgp.convexity, levels: [0.1, 1.0], label: Convex costs, assumption: maintenance costs are linear in mileage}
  optimism: {key: dgp.optimism, levels: [0.1, 0.5], label: Mileage underrated, assumption: the manager knows how mileage moves}
  coarse_grid: {key: dgp.bin_width, levels: [5, 25], label: Coarse grid, assumption: the data's bins are the manager's}
  wrong_discount: {key: known.discount, levels: [0.97, 0.95], label: Wrong discount factor, assumption: the discount factor is known}
  misread_mileage: {key: flaws.misclassified.state, levels: [0.3], label: Mileage misread, assumption: mileage is recorded correctly}

verify:
  - replications=100 dgp.n=50,400
claims:
  - kind: consistent
    estimators: [nfxp, mpec, ccp, ccp_md, hmss, npl]
    parameters: &costs [replacement_cost, maintenance_cost]
    tolerance: 0.1
    naive: myopic
  # Renewal reads the replacement cost off the hazard of a new engine, which it must extrapolate.
  - {kind: consistent, estimators: [ccp_renewal], parameters: [maintenance_cost], tolerance: 0.1, naive: myopic}
  - {kind: beats, estimators: [nfxp], parameters: [replacement_cost], than: ccp_renewal, measure: rmse}
  - {kind: rate, estimators: [nfxp, mpec, ccp, ccp_md, hmss, npl], parameters: *costs}
  - {kind: rate, estimators: [ccp_renewal], parameters: [maintenance_cost]}
  - {kind: covers, estimators: [nfxp, mpec, ccp, ccp_md, ccp_renewal, hmss, npl], parameters: *costs}
  - {kind: covers, estimators: [nfxp], parameters: [transition_0, transition_1]}
  - {kind: biased, estimators: [myopic], parameters: [maintenance_cost], direction: up, by: 10}
  - {kind: biased, estimators: [ccp_frequency], parameters: [maintenance_cost], direction: down, by: 0.3, at: {dgp.n: 50}}
  - {kind: agrees, estimators: [mpec, npl], parameters: *costs, than: nfxp, tolerance: 0.0001, always: true, at: {dgp.n: [50, 400]}}
smoke: dgp.n=30
