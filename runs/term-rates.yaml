# A rate table for the term product. It is written to rate_table.csv, which a look-up can read.
extends: term.yaml
model_points:
  grid:
    issue_age: {from: 25, to: 60, step: 5}
    policy_term: [10, 20]
    sex: [M, F]
    smoker: [N, S]
    sum_assured: 300000
sensitivities: null
