kind: universal_life
name: Universal life, level death benefit
term: 100 - issue_age

parameters:
  spread: 1.25%
  guaranteed_rate: 2%

death_benefit_type: A
face_amount: face
corridor:
  by: age
  values: {0-40: 2.5, 41-50: 2.15, 51-60: 1.6, 61-70: 1.25, 71-90: 1.1, 91+: 1.04}

premium: {annual: planned_premium, frequency: 12}
deductions_per_year: 12
premium_charge: {1: 12%, 2+: 6%}
policy_fee: 96
cost_of_insurance:
  mortality:
    table: standard_ultimate
    adjust:
      - scale: {by: sex, values: {M: 130%, F: 100%}}
  interest: 2%
credited_rate: max(interest - spread, guaranteed_rate)
surrender_charge: 2% * face * max(1 - (policy_year - 1) / 10, 0)
