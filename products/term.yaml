kind: term
name: Level term, monthly premiums
term: policy_term

parameters:
  policy_fee: 60  # a year
  rate: 2         # a year, for each 1,000 of cover

premium:
  annual: policy_fee + rate * sum_assured / 1000
  frequency: 12
death_benefit: sum_assured
claim_timing: immediate
