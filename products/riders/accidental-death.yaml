name: Accidental death
when: accident_cover > 0
term: max(70 - issue_age, 0)

exits: [accidental_death]

parameters:
  accident_rate: 0.45  # a year, for each 1,000 of accident cover

premium: {annual: accident_rate * accident_cover / 1000, frequency: mode}
benefits:
  claim: {transition: "* -> accidental_death", amount: accident_cover}
expenses:
  inquiry: {when: issue, amount: 15}
commission: {initial: 50%, renewal: 3%}
