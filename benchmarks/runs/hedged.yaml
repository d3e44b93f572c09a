# A ten-year bond whose death guarantee is a put for each month, under a delta hedge.
product:
  kind: unit_linked
  term: 10
  premium: {single: investment}
  management_charge: charge
  death_guarantee: {roll_up: 2%}
  hedge: {strategy: delta, risk_free: 4%, volatility: 16%}
basis:
  mortality: 0.0005 * 1.09 ^ (issue_age + floor(duration) - 40)
  interest: 4%
  fund_return: 6.5%
model_points: [{id: 1, issue_age: 50, investment: 50000, charge: 0.02}]
step: monthly
risk_discount_rate: 8%
