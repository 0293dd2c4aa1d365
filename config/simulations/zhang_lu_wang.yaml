# Zhang, Lu and Wang (2010), section 5.1 and Tables 6.1 to 6.3.

simulations:
  zlw_ph: &study
    design: &design
      coefficients: [-1, -0.9, 0, 0, 0, -0.8, 0, 0, 0]
      correlation: 0.5
      error: ph # the paper doesn't give H, so this is the default, log t
    rows: [100, 200]
    censoring: [0.25, 0.4]
    datasets: 500
    per_job: 250
    analyses:
      EE: &EE {penalty: none, variance: robust}
      PEE: &PEE {variance: robust} # the paper's variance
      PEE_model: &PEE_model {} # survpkg's default
      PPL: {estimator: npmle}

  zlw_po:
    <<: *study
    design: {<<: *design, error: po}
    analyses: {EE: *EE, PEE: *PEE, PEE_model: *PEE_model}

  # The marginal likelihood is slow, so it gets the first 200 of the same data sets.
  zlw_po_marginal:
    <<: *study
    design: {<<: *design, error: po}
    datasets: 200
    per_job: 100
    analyses:
      PML: {estimator: marginal}
