# Johnson, Lin and Zeng (2008), section 5 and Tables 1 to 3.

simulations:
  censored_sigma3: &censored
    design: &design
      coefficients: [3, 1.5, 0, 0, 2, 0, 0, 0]
      correlation: 0.5
      sigma: 3
    rows: 50
    censoring: 0.3
    datasets: 500
    per_job: 250
    analyses:
      SCAD: &SCAD {estimator: buckley_james, criterion: gcv, penalty: scad}
      Hard: &Hard {<<: *SCAD, penalty: hard}
      LASSO: &LASSO {<<: *SCAD, penalty: lasso}
      ALASSO: &ALASSO {<<: *SCAD, penalty: alasso}
      EN: &EN {<<: *SCAD, penalty: elastic_net}
      Oracle: &Oracle {estimator: buckley_james, penalty: none, oracle: true}
      ALASSO_bic: {estimator: buckley_james} # not in the paper
      SCAD_bic: {estimator: buckley_james, penalty: scad}

  censored_sigma1: {<<: *censored, design: &sigma1 {<<: *design, sigma: 1}}

  censored_errors:
    <<: *censored
    design: *sigma1
    rows: 100
    datasets: 200
    per_job: 200
    analyses:
      SCAD: {<<: *SCAD, resampling: &influence {replicates: 100, method: influence}}
      Hard: {<<: *Hard, resampling: *influence}
      LASSO: {<<: *LASSO, resampling: *influence}
      ALASSO: {<<: *ALASSO, resampling: *influence}
      EN: {<<: *EN, resampling: *influence}
      Oracle: {<<: *Oracle, resampling: *influence}

  missing_model1_sigma1: &missing
    design: &model1
      coefficients: [0.25, 0.5, 0, 0, 0.75, 1.5, 0.75, 0, 0, 1]
      correlation: 0.5
      sigma: 1
      missing:
        - columns: [z1, z2]
          log_odds: -6 + 0.75 * y + 1.25 * z5 + 1.5 * z6 + 1.25 * z7 + 1.25 * z10
        - columns: [z1]
          log_odds: -1.5 + 0.5 * y + 1.5 * z2 + 0.5 * (z5 + z6 + z7 + z10)
    rows: 250
    datasets: 500
    per_job: 500
    analyses:
      SCAD: &aipw {estimator: aipw, criterion: gcv, penalty: scad}
      Hard: {<<: *aipw, penalty: hard}
      LASSO: {<<: *aipw, penalty: lasso}
      ALASSO: {<<: *aipw, penalty: alasso}
      EN: {<<: *aipw, penalty: elastic_net}
      ALASSO_bic: {estimator: aipw}
      SCAD_bic: {estimator: aipw, penalty: scad}

  missing_model1_sigma2: {<<: *missing, design: {<<: *model1, sigma: 2}}
  missing_model2_sigma1:
    <<: *missing
    design: &model2 {<<: *model1, coefficients: [0, 1.25, 0, 0, 0, 2, 0, 0, 0, 1.5]}
  missing_model2_sigma2: {<<: *missing, design: {<<: *model2, sigma: 2}}
