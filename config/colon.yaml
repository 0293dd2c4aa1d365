# What does a treatment do? The trial of levamisole and fluorouracil after surgery for colon cancer.
#
#   survpkg run --configfile config/colon.yaml

datasets:
  colon:
    path: resources/colon.csv
    where: {"row for death, not for recurrence": "etype == 2"} # the file has two rows for each patient
    time: time
    event: status
    covariates: [rx, sex, age, node4, obstruct]
    categorical: {rx: Obs}
    labels:
      {rx: Treatment, "rx[Obs]": observation, "rx[Lev]": levamisole, "rx[Lev+5FU]": levamisole + 5-FU,
       sex: Sex, "sex[0]": female, "sex[1]": male, age: Age (years), node4: Positive nodes,
       "node4[0]": up to 4, "node4[1]": over 4, obstruct: Obstruction, "obstruct[0]": "no",
       "obstruct[1]": "yes", "status[1]": death}
    per: {age: 10}
    time_unit: days

analyses:
  colon_treatment:
    dataset: colon
    exposure:
      column: rx
      times: [1826] # five years
      subgroups: [sex, age, node4, obstruct]
      adjust: {crude: []}
    penalty: none # the covariates were chosen in advance
    ties: efron
