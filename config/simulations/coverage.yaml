# How often 95% intervals after selection hold the truth, on the design of Zhang, Lu and Wang (2010).

simulations:
  coverage_ph: &study
    design: &design
      coefficients: [-1, -0.9, 0, 0, 0, -0.8, 0, 0, 0]
      correlation: 0.5
      error: ph
    rows: 200
    censoring: 0.25
    datasets: 1000
    per_job: 100
    analyses:
      PEE: {resampling: {replicates: 200}}

  coverage_po:
    <<: *study
    design: {<<: *design, error: po}

  # z9 is about √log n standard errors from 0, where BIC is as likely to keep it as not.
  coverage_weak_ph:
    <<: *study
    design: {<<: *design, coefficients: [-1, -0.9, 0, 0, 0, -0.8, 0, 0, -0.2]}
    datasets: 300

  coverage_weak_po:
    <<: *study
    design: {<<: *design, error: po, coefficients: [-1, -0.9, 0, 0, 0, -0.8, 0, 0, -0.35]}
    datasets: 300
