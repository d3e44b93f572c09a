# Illustrative best estimates for a savings book.
mortality:
  table: standard_select
  adjust:
    - scale: {by: sex, values: {M: 115%, F: 90%}}
anniversary_lapse: {1: 6%, 2-5: 4%, 6+: 2%}
interest: 5%

expenses:
  acquisition: {when: issue, amount: 220}
  initial_commission: {when: issue, amount: 35% * premium}
  renewal_commission: {when: renewal_premium, amount: 2% * premium}
  maintenance: {when: year, amount: 48 * 1.025 ** t}
  claims: {when: death, amount: 150}
  surrenders: {when: surrender, amount: 40}
  maturities: {when: maturity, amount: 60}
