# Tests the charges against each policy's planned premium. The account is the reserve.
product: ../products/universal-life.yaml
basis: ../assumptions/universal-life.yaml
reserves: {method: account}
model_points: points/universal-life.csv

step: monthly
risk_discount_rate: 8%
