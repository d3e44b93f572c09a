# Values a final salary plan: its liability, its normal cost and its payments.
product: ../products/final-salary.yaml
basis: ../assumptions/pension.yaml
model_points: points/members.csv

step: monthly
funding: projected_unit_credit

sensitivities:
  Interest down 1 point: {basis: {interest: base - 1%}}
  Salary growth up 1 point: {basis: {salary_growth: base + 1%}}
  Mortality down 10%: {basis: {mortality: 90% * base}}
  Traditional unit credit: {funding: traditional_unit_credit}
group_by: state
report: {currency: $}
