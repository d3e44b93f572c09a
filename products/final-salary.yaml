kind: final_salary
name: Staff pension plan

parameters:
  accrual_rate: 1.5%
  member_rate: 6%

salary: {coming_year: pay}
service: service
accrual: accrual_rate
averaging_years: 3
max_service: 40

normal_age: 65
early_reduction: 3%
pension: {escalation: 2%, spouse_share: 50%, current: pension}

ill_health: true
withdrawal: {min_service: 2, revaluation: 2%}
death_multiple: 3
spouse_before_retirement: true
member_contribution: member_rate
