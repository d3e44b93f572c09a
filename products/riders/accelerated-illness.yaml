name: Accelerated critical illness
when: illness_share > 0

states: [ill]

parameters:
  illness_rate: 2.4  # a year at age 40, for each 1,000 that can be advanced

define:
  advance: illness_share * sum_assured

premium:
  annual: illness_rate * 1.075 ^ (issue_age - 40) * advance / 1000
  frequency: mode
benefits:
  claim: {transition: "* -> ill", amount: advance, accelerates: death_benefit}
expenses:
  medical: {when: issue, amount: 90}
commission: {initial: 50%, renewal: 3%}
