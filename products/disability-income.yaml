kind: multi_state
name: Disability income
term: 65 - issue_age

states: [healthy, sick]

parameters:
  price: 1500  # a year

premium: {annual: price, frequency: 12}
benefits:
  income:
    states: [sick]
    annual: insured_income
    frequency: 12
    timing: end
    waiting_months: 3
    benefit_months: 24
waiver_of_premium: {states: [sick], waiting_months: 3}
