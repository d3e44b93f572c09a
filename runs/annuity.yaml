# Finds the income that each purchase price can buy at a margin of 2%.
product: ../products/annuity.yaml
basis: ../assumptions/annuity.yaml
reserves:
  method: gross_premium
  basis: ../assumptions/annuity-reserving.yaml
model_points: points/annuity.csv

step: monthly
risk_discount_rate: 8%
solve: {for: income, profit_margin: 2%}

sensitivities: standard
report: {currency: £}

expect:
  - {summary: profit_margin, equals: 2%, within: 0.000001}
