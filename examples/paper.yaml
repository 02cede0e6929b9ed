# @package _global_
defaults:
  - /experiment/production/production
  - _self_

only: [ols, op, lp]
designs:
  short: {dgp.n: 2000, dgp.years: 3}
  long: {dgp.n: 300, dgp.years: 20, estimators.op.degree: 2}
