# Finds, for each model point, the yearly premium that gives a profit margin of 8%.
product: ../products/disability-income.yaml
basis: ../assumptions/disability-income.yaml
reserves: {method: gross_premium, basis: ../assumptions/disability-income.yaml}
model_points:
  grid: {issue_age: [40, 45, 50, 55], insured_income: 40000}

step: monthly
risk_discount_rate: 9%
solve: {for: price, profit_margin: 8%}

expect:
  - {summary: profit_margin, equals: 8%, within: 0.000001}
