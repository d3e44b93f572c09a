# A maturity guarantee that costs nothing at a steady 9%, under 10,000 paths of the fund's return.
# The policy is that of Dickson, Hardy and Waters (3rd ed.), section 15.4.
product:
  kind: unit_linked
  name: Ten-year savings plan
  term: 10
  parameters: {charge: 0.75%}
  premium: {annual: 5000}
  premium_charge: {1: 5%, 2+: 1%}
  management_charge: charge
  death_benefit: 110% * account
  maturity_guarantee: {amount: premiums_paid}
basis:
  mortality: 0.005
  anniversary_lapse: {1: 10%, 2: 5%, 3+: 0}
  interest: 6%
  fund_return: equity
  expenses:
    initial: {when: issue, amount: 10% * premium + 150}
    renewal: {when: renewal_premium, amount: 0.5% * premium}
model_points: [{id: 1, issue_age: 55}]

step: annual
risk_discount_rate: 15%
scenarios:
  count: 10000
  seed: 1
  variables:
    equity: {lognormal: {mu: 0.074928, sigma: 15%}}
  reserve: {interest: 6%, level: 95%}

sensitivities:
  Volatility of 20%: {scenarios: {variables: {equity: {lognormal: {sigma: 20%}}}}}
  Charge of 1.25%: {product: {parameters: {charge: 1.25%}}}
report: {currency: $}

expect:
  # The mean of a million scenarios, within three standard errors of these 10,000.
  - {summary: npv, equals: 400.43, within: 17.5}
