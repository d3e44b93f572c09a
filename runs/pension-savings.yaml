# Finds the share of pay that each member must save for a pension of 40% of final pay.
product: ../products/defined-contribution.yaml
basis:
  fund_return: 6%
  interest: 4%  # at which the pension is bought
  mortality: {table: standard_ultimate}
  salary_growth: 3%
model_points:
  - {id: 1, age: 25, pay: 40000, account: 0}
  - {id: 2, age: 35, pay: 55000, account: 45000}
  - {id: 3, age: 45, pay: 70000, account: 160000}

step: monthly
solve: {for: rate, replacement_ratio: 40%}

sensitivities: standard
report: {currency: $}

expect:
  - {summary: replacement_ratio, equals: 40%, within: 0.000001}
