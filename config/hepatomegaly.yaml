# An event that is seen only at a visit: when does the liver first become enlarged in primary biliary cirrhosis?
# Each patient's event lies between the last visit at which it was absent and the first at which it was found.
#
#   survpkg run --configfile config/hepatomegaly.yaml

datasets:
  hepatomegaly:
    path: resources/hepatomegaly.csv
    time: {left: last_clear, right: first_found}
    covariates: [trt, age, log2(bili), albumin, stage]
    labels:
      {first_found: hepatomegaly, trt: Treatment, "trt[0]": Placebo, "trt[1]": D-penicillamine, age: Age (years),
       bili: Bilirubin (mg/dl), albumin: Albumin (g/dl), stage: Histological stage}
    per: {age: 10}
    time_unit: days

analyses:
  # Which covariates matter, and how well do they predict?
  predictors:
    dataset: hepatomegaly
    resampling: {replicates: 200}
    validation: {folds: 5, times: [1095]}

  # What does the treatment do?
  treatment:
    dataset: hepatomegaly
    exposure: {column: trt, times: [1095]}
    penalty: none
