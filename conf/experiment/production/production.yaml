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
model_figures:
  simultaneity: iolab.dgp.production.figures.simultaneity

# At the default depreciation capital is about as persistent as productivity, and CWDL, whose
# instruments are all lagged, can hardly tell them apart. With 500 firms Arellano and Bond's lags
# often fail their test of identification. Investment bends sharply near exit.
stress_with: >-
  replications=50 dgp.n=750 dgp.depreciation=0.1
  +estimator@estimators.op_selection=production/op_selection labels.op_selection=OP-exit
  +estimator@estimators.cwdl=production/cwdl labels.cwdl=CWDL
  +estimator@estimators.arellano_bond=production/arellano_bond labels.arellano_bond=AB
  labels.op=OP labels.lp=LP estimators.op.degree=5 estimators.op_selection.degree=5
  'only=[ols,op,lp,acf,op_selection,cwdl,arellano_bond]'
stress:
  capital_noise: {key: flaws.noise.capital, levels: [0.007, 0.1], label: Noise in capital, assumption: capital is measured without error}
  materials_noise: {key: flaws.noise.materials, levels: [0.003, 0.05], label: Noise in materials, assumption: materials are measured without error}
  investment_noise: {key: flaws.noise.investment, levels: [0.005, 0.05], label: Noise in investment, assumption: investment is measured without error}
  adjustment_costs: {key: dgp.adjustment_sd, levels: [0.013, 0.1], label: Unequal adjustment costs, assumption: productivity is the only unobservable that moves investment}
  lumpy_investment: {key: dgp.zero_share, levels: [0.25, 0.5], label: Lumpy investment, assumption: investment rises strictly with productivity}
  firm_prices: {key: dgp.price_sd, levels: [0.25, 0.9], label: Materials prices by firm, assumption: all firms pay the same for materials}
  year_prices: {key: dgp.year_price_sd, levels: [0.25, 0.6], label: Materials prices by year, assumption: the price of materials never changes}
  labor_timing: {key: dgp.wage_seen, levels: [0.02, 0.2, 1.0], label: Labour set with materials, assumption: what moves labour does not move materials}
  permanent_productivity: {key: dgp.effect_sd, levels: [0.007, 0.1], label: Permanent productivity, assumption: productivity is a first-order Markov process}
  exit: {key: dgp.scrap_value, levels: [9, 13], label: Exit for a scrap value, assumption: survival does not depend on productivity}
  technology: {key: dgp.bend, levels: [0.025, 0.1], label: Not Cobb–Douglas, assumption: every firm has the same elasticities}

verify:
  - replications=200 dgp.n=500
  - replications=200 dgp.n=250,2000 'only=[iv,op,lp,acf,wooldridge]'
  - >-
    replications=25 budget=128 dgp.n=750 dgp.depreciation=0.1
    +estimator@estimators.op_selection=production/op_selection
    +estimator@estimators.cwdl=production/cwdl
    +estimator@estimators.arellano_bond=production/arellano_bond
    estimators.op.degree=5 estimators.op_selection.degree=5
    'only=[ols,op,lp,acf,op_selection,cwdl,arellano_bond]'
    'designs={capital:{flaws.noise.capital:0.1},materials:{flaws.noise.materials:0.05},
    investment:{flaws.noise.investment:0.05},adjustment:{dgp.adjustment_sd:0.1},
    lumpy:{dgp.zero_share:0.5},firm:{dgp.price_sd:0.9},year:{dgp.year_price_sd:0.6},
    timing:{dgp.wage_seen:1.0},permanent:{dgp.effect_sd:0.1},exit:{dgp.scrap_value:13},
    bent:{dgp.bend:0.1}}'
claims:
  - {kind: biased, estimators: [ols, fe, fd], parameters: [beta_labor], direction: up, by: 0.1}
  - {kind: biased, estimators: [ols, fe, fd], parameters: [beta_capital], direction: down, by: 0.1}
  - {kind: consistent, estimators: [op, lp, acf, wooldridge], parameters: &both [beta_labor, beta_capital], tolerance: 0.005, naive: ols}
  - {kind: rate, estimators: [op, lp, acf, wooldridge], parameters: *both}
  - {kind: covers, estimators: [op, lp, acf, wooldridge], parameters: *both, at: {dgp.n: 500}}
  - {kind: consistent, estimators: [iv], parameters: [beta_labor], tolerance: 0.005, naive: ols}
  - {kind: rate, estimators: [iv], parameters: [beta_labor]}
  - {kind: covers, estimators: [iv], parameters: [beta_labor], at: {dgp.n: 500}}
  - {kind: biased, estimators: [iv], parameters: [beta_capital], direction: up, by: 0.02}
  - {kind: beats, estimators: [op, lp], parameters: [beta_labor], than: acf, measure: rmse}
  # Under each violation: what breaks, and then what does not.
  - {kind: biased, estimators: [op, lp, acf, arellano_bond], parameters: [beta_capital], direction: down, by: 0.03, at: {flaws.noise.capital: 0.1}}
  - {kind: consistent, estimators: [cwdl], parameters: *both, tolerance: 0.02, naive: lp, at: {flaws.noise.capital: 0.1}}
  - {kind: covers, estimators: [cwdl], parameters: *both, at: {flaws.noise.capital: 0.1}}
  - {kind: biased, estimators: [lp], parameters: [beta_labor], direction: up, by: 0.02, at: {flaws.noise.materials: 0.05}}
  - {kind: biased, estimators: [cwdl], parameters: [beta_capital], direction: down, by: 0.1, at: {flaws.noise.materials: 0.05}}
  - {kind: consistent, estimators: [op], parameters: *both, tolerance: 0.01, naive: lp, at: {flaws.noise.materials: 0.05}}
  - {kind: biased, estimators: [op], parameters: [beta_labor], direction: up, by: 0.015, at: {flaws.noise.investment: 0.05}}
  - {kind: consistent, estimators: [lp], parameters: *both, tolerance: 0.01, naive: op, at: {flaws.noise.investment: 0.05}}
  - {kind: biased, estimators: [op], parameters: [beta_labor], direction: up, by: 0.05, at: {dgp.adjustment_sd: 0.1}}
  - {kind: consistent, estimators: [lp], parameters: *both, tolerance: 0.01, naive: op, at: {dgp.adjustment_sd: 0.1}}
  - {kind: beats, estimators: [lp], parameters: *both, than: op, measure: rmse, at: {dgp.zero_share: 0.5}}
  - {kind: consistent, estimators: [op, lp], parameters: *both, tolerance: 0.015, naive: ols, at: {dgp.zero_share: 0.5}}
  - {kind: biased, estimators: [lp], parameters: [beta_labor], direction: up, by: 0.015, at: {dgp.price_sd: 0.9}}
  - {kind: consistent, estimators: [op], parameters: *both, tolerance: 0.01, naive: lp, at: {dgp.price_sd: 0.9}}
  - {kind: biased, estimators: [lp], parameters: [beta_labor], direction: up, by: 0.005, at: {dgp.year_price_sd: 0.6}}
  - {kind: consistent, estimators: [op], parameters: [beta_labor], tolerance: 0.003, naive: lp, at: {dgp.year_price_sd: 0.6}}
  - {kind: biased, estimators: [lp], parameters: [beta_labor], direction: down, by: 0.55, at: {dgp.wage_seen: 1.0}}
  - {kind: consistent, estimators: [op, acf], parameters: *both, tolerance: 0.01, naive: lp, at: {dgp.wage_seen: 1.0}}
  - {kind: biased, estimators: [op], parameters: [beta_labor], direction: up, by: 0.1, at: {dgp.effect_sd: 0.1}}
  - {kind: biased, estimators: [lp, acf], parameters: [beta_capital], direction: up, by: 0.01, at: {dgp.effect_sd: 0.1}}
  - {kind: consistent, estimators: [arellano_bond], parameters: *both, tolerance: 0.03, naive: acf, at: {dgp.effect_sd: 0.1}}
  - {kind: biased, estimators: [op, lp, acf, cwdl], parameters: [beta_capital], direction: down, by: 0.02, at: {dgp.scrap_value: 13}}
  - {kind: consistent, estimators: [op_selection], parameters: *both, tolerance: 0.01, naive: op, at: {dgp.scrap_value: 13}}
  - {kind: biased, estimators: [op, lp, acf, cwdl], parameters: [beta_labor], direction: up, by: 0.01, at: {dgp.bend: 0.1}}
smoke: dgp.n=200
calibration: {estimator: lp, function: iolab.estimators.production.shared.calibration.calibrate}
