kind: multi_state
name: Long-term care

states: [active, home_care, nursing_home]

parameters:
  price: 3000  # a year

premium: {annual: price, frequency: 12}
benefits:
  care:
    # One spell covers both states, so moving into a nursing home brings no second wait.
    states: [home_care, nursing_home]
    amount:
      by: state
      values:
        home_care: 50% * monthly_benefit * 1.03 ^ (policy_year - 1)
        nursing_home: monthly_benefit * 1.03 ^ (policy_year - 1)
    frequency: 12
    timing: end
    waiting_months: 3
waiver_of_premium: {states: [home_care, nursing_home], waiting_months: 3}
