# Illustrative best estimates for underwritten lives.
mortality:
  table: standard_select
  adjust:
    - scale: {by: sex, values: {M: 110%, F: 85%}}
lapse: {1-2: 7%, 3-10: 4.5%, 11+: 3%}
interest: 5.25%

expenses:
  underwriting: {when: issue, amount: 250 + 0.03% * face}
  initial_commission: {when: issue, amount: 70% * annual_premium}
  renewal_commission:
    when: premium
    amount: {1: 0, 2-10: 3% * premium, 11+: 1% * premium}
  premium_tax: {when: premium, amount: 2% * premium}
  maintenance: {when: month, amount: 5 * 1.025 ** t}
  claims: {when: death, amount: 250}
  surrenders: {when: surrender, amount: 50}
