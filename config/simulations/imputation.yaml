# Multiple imputation beside the complete rows, on real covariates. Bilirubin and copper are skewed, and hepato is
# binary. About half of the rows lack something, and early times make that likelier.

datasets:
  pbc_eight:
    path: resources/pbc.csv
    time: time
    event: {column: status, values: [2], censored: [0, 1]}
    covariates: [trt, age, hepato, bili, albumin, copper, protime, stage]
    missing: drop

simulations:
  imputation_ph: &study
    design: &design
      dataset: pbc_eight
      standardize: true
      coefficients: {age: 0.3, hepato: 0.3, bili: 0.5, albumin: -0.4, copper: 0.25, protime: 0.1}
      error: ph
      missing:
        - {columns: [bili], log_odds: -1.8 - 0.5 * log(time)}
        - {columns: [hepato], log_odds: -1.8 - 0.5 * log(time) + 0.5 * age}
        - {columns: [copper, albumin], log_odds: -1.8 - 0.5 * log(time)}
    rows: 400
    censoring: 0.3
    datasets: 400
    per_job: 200
    analyses:
      imputed: {missing: impute, imputation: {count: 20}}
      complete_rows: {missing: drop}

  imputation_po:
    <<: *study
    design:
      <<: *design
      error: po
      missing:
        - {columns: [bili], log_odds: -1.5 - 0.5 * log(time)}
        - {columns: [hepato], log_odds: -1.5 - 0.5 * log(time) + 0.5 * age}
        - {columns: [copper, albumin], log_odds: -1.5 - 0.5 * log(time)}
