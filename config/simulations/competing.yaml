# The design of Fine and Gray (1999), with a third covariate that bears on the competing event alone, and its
# counterpart in which the odds of the cumulative incidence are proportional.

simulations:
  competing_ph: &study
    design: &design
      coefficients: [0.5, 0.5, 0]
      competing: {incidence: 0.3, coefficients: {z1: -0.5, z2: 0.5, z3: 0.5}}
      error: ph
    rows: 200
    censoring: [0.25, 0.5]
    datasets: 1000
    per_job: 1000
    analyses:
      subdistribution: {}

  competing_po:
    <<: *study
    design: {<<: *design, error: po}
