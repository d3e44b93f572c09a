kind: defined_contribution
name: Retirement savings plan

parameters:
  rate: 10%  # of pay, from member and employer together

salary: {coming_year: pay}
contribution: rate
management_charge: 0.5%
retirement_age: 65
pension: {guarantee: 5, escalation: 2%}
