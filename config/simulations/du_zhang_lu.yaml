# Du, Zhang and Lu (2012), section 4 and Table 1. A name gives the correlation and the odds rate.

simulations:
  varying_rho0_ph: &study
    design: &design
      coefficients: [3, 0, 1.5, 0, 0]
      distributions: {z: {uniform: [0, 2]}, w: {uniform: [0, 1]}}
      curves: [{of: w, by: z, shape: 8 * w * (1 - w^2)}] # with the sign of their (2), which their (6) reverses
      error: ph
      time: 2 * exp(h)
      follow_up: {distribution: exponential, end: 2}
    rows: [100, 300]
    datasets: 500
    per_job: 500
    analyses:
      ALasso: {estimator: npmle, criterion: plug_in}
      Oracle: {estimator: npmle, penalty: none, oracle: true}

  varying_rho0_half: {<<: *study, design: {<<: *design, error: {odds_rate: 0.5}}}
  varying_rho0_po: {<<: *study, design: {<<: *design, error: po}}
  varying_rho0.5_ph: {<<: *study, design: {<<: *design, correlation: 0.5}}
  varying_rho0.5_half: {<<: *study, design: {<<: *design, correlation: 0.5, error: {odds_rate: 0.5}}}
  varying_rho0.5_po: {<<: *study, design: {<<: *design, correlation: 0.5, error: po}}
