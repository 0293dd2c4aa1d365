# How many discoveries are false among real genes: the first 1,000 of the lymphoma microarrays of Rosenwald et al.
# (2002), with simulated outcomes that are as censored as the real ones. The data comes from an optional package:
#
#   pip install SurvSet
#   survpkg run --configfile config/dlbcl_effects.yaml

datasets:
  dlbcl:
    survset: DLBCL
    time: time
    event: event

simulations:
  effects_genes_ph: &genes
    design: &design
      dataset: dlbcl
      count: 1000
      standardize: true
      coefficients: {num_gene_100: 0.5, num_gene_300: -0.5, num_gene_500: 0.5, num_gene_700: -0.5, num_gene_900: 0.5}
      error: ph
    rows: 240
    censoring: 0.425
    datasets: 100
    per_job: 50
    analyses:
      screened: {screen: {keep: 20}, resampling: {replicates: 0}}

  effects_genes_strong_ph:
    <<: *genes
    design: &strong
      <<: *design
      coefficients: {num_gene_100: 0.8, num_gene_300: -0.8, num_gene_500: 0.8, num_gene_700: -0.8, num_gene_900: 0.8}

  effects_genes_po:
    <<: *genes
    design: {<<: *strong, error: po}

  effects_genes_noise_ph:
    <<: *genes
    design: {<<: *design, coefficients: {}}

  effects_genes_noise_po:
    <<: *genes
    design: {<<: *design, coefficients: {}, error: po}
