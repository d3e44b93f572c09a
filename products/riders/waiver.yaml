name: Waiver of premium
when: has_waiver == 'Y'
term: max(65 - issue_age, 0)

states: [disabled]

parameters:
  waiver_load: 3%  # of the policy's own premium

premium: {annual: waiver_load * annual_premium, frequency: mode}
waiver_of_premium: {states: [disabled], waiting_months: 6}
