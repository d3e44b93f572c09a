kind: endowment
name: Savings endowment
term: policy_term

parameters:
  price: 2000  # a year

premium: {annual: price}
death_benefit: sum_assured
maturity_benefit: sum_assured
surrender_value: {1: 0, 2-4: 75% * reserve, 5-9: 88% * reserve, 10+: 95% * reserve}
