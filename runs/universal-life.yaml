# Tests the charges against each policy's planned premium. The account is the reserve.
product: ../products/universal-life.yaml
basis: ../assumptions/universal-life.yaml
reserves: {method: account}
model_points: points/universal-life.csv

step: monthly
risk_discount_rate: 8%

sensitivities: standard
group_by: [issue_age]
report:
  currency: $
  targets: {profit_margin: 5%, irr: 12%, discounted_payback_years: 12}
