# Whether the adjusted effects cover the truth, and how many of the discoveries are false.

datasets:
  pbc_covariates:
    path: resources/pbc.csv
    time: time
    event: {column: status, values: [2], censored: [0, 1]}
    covariates: [trt, age, sex, ascites, hepato, spiders, edema, bili, chol, albumin,
                 copper, alk.phos, ast, trig, platelet, protime, stage]
    categorical: {sex: m}
    missing: drop

simulations:
  # The 276 complete patients of the PBC trial, with 3 and 6.5 events for each of the 17 terms. The truth is their
  # Cox fit, per standard deviation, with the four smallest effects set to 0.
  effects_pbc_ph: &pbc
    design: &pbc_design
      dataset: pbc_covariates
      standardize: true
      coefficients: {trt: -0.06, age: 0.3, "sex[f]": -0.12, edema: 0.27, bili: 0.37, chol: 0.12, albumin: -0.3,
                     copper: 0.22, ast: 0.23, trig: -0.06, platelet: 0.08, protime: 0.23, stage: 0.39}
      error: ph
    rows: 276
    censoring: [0.6, 0.815]
    datasets: 1000
    per_job: 500
    analyses:
      default: {resampling: {replicates: 0}}

  effects_pbc_po:
    <<: *pbc
    design: {<<: *pbc_design, error: po}

  # The same with 20 events for each term.
  effects_pbc_large_ph:
    <<: *pbc
    rows: 850
    censoring: 0.6

  effects_pbc_large_po:
    <<: *pbc
    design: {<<: *pbc_design, error: po}
    rows: 850
    censoring: 0.6

  # Five true effects among 1,000 correlated covariates, and then none.
  effects_wide_ph: &wide
    design: &wide_design
      count: 1000
      coefficients: {z100: 0.5, z300: -0.5, z500: 0.5, z700: -0.5, z900: 0.5}
      correlation: 0.5
      error: ph
    rows: 240
    censoring: 0.25
    datasets: 100
    per_job: 50
    analyses:
      screened: {screen: {keep: 20}, resampling: {replicates: 0}}

  effects_wide_po:
    <<: *wide
    design:
      <<: *wide_design
      coefficients: {z100: 0.8, z300: -0.8, z500: 0.8, z700: -0.8, z900: 0.8}
      error: po

  effects_noise_ph:
    <<: *wide
    design: {<<: *wide_design, coefficients: {}}

  effects_noise_po:
    <<: *wide
    design: {<<: *wide_design, coefficients: {}, error: po}

  # The same with a sandwich variance, which is less sure of itself in the far tails.
  effects_wide_robust:
    <<: *wide
    analyses:
      screened: {screen: {keep: 20}, variance: robust}

  effects_wide_linear:
    <<: *wide
    design: {count: 1000, coefficients: {z100: 0.5, z300: -0.5, z500: 0.5, z700: -0.5, z900: 0.5}, correlation: 0.5, sigma: 1.3}
    censoring: 0
    analyses:
      least_squares: {screen: {keep: 20}, estimator: aipw}
