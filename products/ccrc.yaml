kind: ccrc
name: Life care community, half refundable
levels: [independent, assisted, nursing]

parameters:
  first_fee: 4000  # a month, in the first year

entry_fee: unit_price
monthly_fee: first_fee * 1.03 ** (policy_year - 1)
# 4% is kept at once and 2% more each month, until half is left.
refund: max(96% - 2% * policy_month, 50%)
