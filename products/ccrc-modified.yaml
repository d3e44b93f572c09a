kind: ccrc
name: Modified contract, half refundable
levels: [independent, assisted, memory_care, nursing]

contract_type: modified
care_share: 40%  # of what care costs above independent living

parameters:
  fee: 4700  # a month, at today's prices

entry_fee: unit_price
monthly_fee: fee
fee_increase: 3.25%
cost_inflation: 3.5%

# 4% is kept at once and 2% more each month, until half is left.
refund: 96%
refund_decline: 2%
refund_floor: 50%
