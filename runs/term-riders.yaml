# Term insurance with three riders and two treaties, and each rider's share of the profit.
product: ../products/term-with-riders.yaml
basis: ../assumptions/term-riders.yaml
reserves:
  method: gross_premium
  basis:
    extends: ../assumptions/term-riders.yaml
    interest: 3.5%
    lapse: null
model_points: points/term-riders.csv

step: monthly
risk_discount_rate: 8%
tax: 21%
capital: 0.1% * (sum_assured - ceded_amount) + 4% * (opening_reserve - ceded_reserve)
solve: {for: rate, profit_margin: 6%}

report: {currency: $}

expect:
  - {summary: profit_margin, equals: 6%, within: 0.000001}
