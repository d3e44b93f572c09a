# Tests the charges against the cost of hedging the guarantees. The assumptions are illustrative.
product: ../products/unit-linked.yaml
basis:
  mortality: {table: standard_ultimate}
  lapse: 4%
  interest: 4%
  fund_return: 6.5%
  expenses:
    acquisition: {when: issue, amount: 200 + 2% * investment}
    maintenance: {when: year, amount: 60 * 1.025 ** t}
model_points:
  - {id: 1, issue_age: 50, investment: 50000, count: 300}
  - {id: 2, issue_age: 60, investment: 100000, count: 500}
  - {id: 3, issue_age: 70, investment: 80000, count: 200}

step: annual
risk_discount_rate: 8%

sensitivities: standard
group_by: [issue_age]
