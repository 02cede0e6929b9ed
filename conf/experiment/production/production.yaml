# @package _global_
defaults:
  - /dgp: production/production
  - /estimator@estimators.ols: production/ols
  - /estimator@estimators.fe: production/fe
  - /estimator@estimators.fd: production/fd
  - /estimator@estimators.iv: production/iv
  - /estimator@estimators.op: production/op
  - /estimator@estimators.lp: production/lp
  - /estimator@estimators.acf: production/acf
  - /estimator@estimators.wooldridge: production/wooldridge
  - _self_

title: Production functions
question: Which estimators survive firms' choosing inputs with knowledge of their productivity?
lesson: Simultaneity biases OLS's labour coefficient up; fixed effects do not cure it; proxies do.

replications: 200
show:
  parameters: [beta_labor, beta_capital]
  first: distributions
labels:
  ols: OLS
  fe: Fixed effects
  fd: First differences
  iv: IV (wages)
  op: Olley–Pakes
  lp: Levinsohn–Petrin
  acf: ACF
  wooldridge: Wooldridge
  beta_labor: Labour, $\beta_\ell$
  beta_capital: Capital, $\beta_k$
  dgp.n: Firms
  dgp.persistence: Persistence of productivity, $\rho$

verify:
  - replications=200 dgp.n=500,2000
claims:
  - {kind: biased, estimators: [ols, fe, fd], parameters: [beta_labor], direction: up, by: 0.1}
  - {kind: consistent, estimators: [op, lp, acf, wooldridge], parameters: [beta_labor, beta_capital], tolerance: 0.005, naive: ols}
  - {kind: rate, estimators: [op, lp, acf, wooldridge], parameters: [beta_labor, beta_capital]}
  - {kind: covers, estimators: [op, lp, acf, wooldridge], parameters: [beta_labor, beta_capital]}
  - {kind: consistent, estimators: [iv], parameters: [beta_labor], tolerance: 0.005, naive: ols}
  - {kind: rate, estimators: [iv], parameters: [beta_labor]}
  - {kind: covers, estimators: [iv], parameters: [beta_labor]}
  - {kind: biased, estimators: [iv], parameters: [beta_capital], direction: up, by: 0.02}
  - {kind: beats, estimators: [op, lp], parameters: [beta_labor], than: acf, measure: rmse}
smoke: dgp.n=200
calibration: {estimator: lp, function: iolab.estimators.production.shared.calibration.calibrate}
