# Illustrative best estimates for underwritten lives.
mortality:
  table: standard_select
  adjust:
    - scale: {by: sex, values: {M: 110%, F: 85%}}
    - scale: {by: smoker, values: {N: 100%, S: 210%}}
lapse: {1: 9%, 2: 8%, 3-5: 6%, 6+: 4%}
interest: 4.5%

expenses:
  underwriting: {when: issue, amount: 150 + 0.02% * sum_assured}
  initial_commission: {when: issue, amount: 70% * annual_premium}
  renewal_commission:
    when: premium
    amount: {1: 0, 2+: 3% * premium}
  maintenance: {when: month, amount: 3.5 * 1.025 ** t}
  claims: {when: death, amount: 250}
