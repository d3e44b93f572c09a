# Finds, for each model point, the yearly premium that returns 12% on the strain.
product: ../products/endowment.yaml
basis: ../assumptions/endowment.yaml
reserves:
  method: net_premium
  basis: ../assumptions/endowment-reserving.yaml
model_points: points/endowment.csv

step: annual
risk_discount_rate: 8%
solve: {for: price, irr: 12%}

sensitivities: standard
report: {currency: £}

expect:
  - {summary: irr, equals: 12%, within: 0.000001}
