# How often the checks of a model reject a true one, and how often they catch proportional hazards fitted to data with
# proportional odds. The design is that of Zhang, Lu and Wang (2010).

simulations:
  checks_ph: &study
    design: &design
      coefficients: [-1, -0.9, 0, 0, 0, -0.8, 0, 0, 0]
      correlation: 0.5
      error: ph
    rows: [200, 600]
    censoring: 0.25
    datasets: 500
    per_job: 500
    analyses:
      true_family: {}
      robust: {variance: robust}

  checks_po:
    <<: *study
    design: {<<: *design, error: po}
    analyses:
      true_family: {}
      robust: {variance: robust}
      hazards: {error: ph}

  checks_linear:
    <<: *study
    design: {coefficients: [1, 0.9, 0, 0, 0, 0.8, 0, 0, 0], correlation: 0.5, sigma: 1, follow_up: {scale: 10}}
    rows: 200
    analyses:
      censored: {estimator: buckley_james, penalty: none}
