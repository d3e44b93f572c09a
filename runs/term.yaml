# Finds, for each model point, the rate that earns a margin of 6%.
product: ../products/term.yaml
basis: ../assumptions/term.yaml
reserves:
  method: full_preliminary_term
  basis: ../assumptions/term-reserving.yaml
model_points: points/term.csv

step: monthly
risk_discount_rate: 8%
tax: 21%
capital: 0.1% * sum_assured + 4% * opening_reserve
solve: {for: rate, profit_margin: 6%}

sensitivities: standard
report: {currency: $}

expect:
  - {summary: profit_margin, equals: 6%, within: 0.000001}
