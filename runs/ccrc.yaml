# Finds, for each entrant, the monthly fee that earns a margin of 2%.
product: ../products/ccrc.yaml
basis: ../assumptions/ccrc.yaml
reserves:
  method: gross_premium
  basis: ../assumptions/ccrc-reserving.yaml
model_points: points/ccrc.csv

step: monthly
risk_discount_rate: 8%
solve: {for: first_fee, profit_margin: 2%}

sensitivities: standard
report: {currency: $}

expect:
  - {summary: profit_margin, equals: 2%, within: 0.000001}
