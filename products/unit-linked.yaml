kind: unit_linked
name: Guaranteed investment bond
term: 10

parameters:
  fund_charge: 2.5%

premium: {single: investment}
premium_charge: 3%
management_charge: fund_charge
surrender_value: {1: 95% * account, 2: 97% * account, 3+: account}

death_guarantee: {roll_up: 2%}
maturity_guarantee: {}
hedge: {strategy: delta, risk_free: 4%, volatility: 16%}
