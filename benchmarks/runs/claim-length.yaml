# Income protection for thirty years, in which recovery slows as a claim goes on. peers/time_jact.py is the same.
product:
  kind: multi_state
  term: 30
  states: [active, sick]
  premium: {annual: price, frequency: 12, states: [active]}
  benefits:
    income: {states: [sick], annual: insured_income, frequency: 12, timing: start}
basis:
  interest: 4%
  transitions:
    active -> sick: {probability: 0.01 * 1.05 ^ (exact_age - 40)}
    active -> dead: {probability: 0.004}
    sick -> active: {probability: 0.7 * 0.97 ^ months_in_state}
    sick -> dead: {probability: 0.05}
model_points: [{id: 1, issue_age: 35, insured_income: 12000, price: 600}]
step: monthly
risk_discount_rate: 4%
