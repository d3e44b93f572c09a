# Finds, for each model point, the yearly premium that gives a profit margin of 8%.
product: ../products/long-term-care.yaml
basis: ../assumptions/long-term-care.yaml
reserves: {method: net_premium, basis: ../assumptions/long-term-care.yaml}
model_points:
  grid: {issue_age: [55, 60, 65, 70], monthly_benefit: 4000}

step: monthly
risk_discount_rate: 9%
solve: {for: price, profit_margin: 8%}

expect:
  - {summary: profit_margin, equals: 8%, within: 0.000001}
