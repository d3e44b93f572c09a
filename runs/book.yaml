# This year's new term business, with the universal life that is already in force.
step: monthly
risk_discount_rate: 8%
tax: 21%
sensitivities: standard
report: {title: Protection and savings, currency: $}

products:
  New term: term.yaml
  Universal life in force:
    product: ../products/universal-life.yaml
    basis: ../assumptions/universal-life.yaml
    reserves: {method: account}
    model_points:
      - {id: 1, issue_age: 45, sex: M, face: 250000, planned_premium: 3720, duration_months: 30, account: 7500, count: 60}
      - {id: 2, issue_age: 45, sex: F, face: 250000, planned_premium: 3360, duration_months: 66, account: 16000, count: 45}
      - {id: 3, issue_age: 45, sex: M, face: 500000, planned_premium: 7350, duration_months: 125, account: 74000, count: 20}
