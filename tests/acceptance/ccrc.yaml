# A modified life care contract. The intensities are illustrative. The figures were worked out by
# Runge-Kutta and by matrix exponentials (the case ccrc-constructed-abc-monthly).
product:
  kind: ccrc
  name: Modified life care, 70% refundable
  levels: [independent, assisted, nursing, short_stay]
  parameters:
    base_fee: 3000
  entry_fee: 150000
  monthly_fee: base_fee + 40% * (care_cost - 3500)
  refund: 70%

basis: &pricing
  mortality: {table: standard_ultimate}
  max_age: 120
  interest: 5%
  care_cost:
    by: state
    values: {independent: 3500, assisted: 6000, nursing: 12000, short_stay: 13500}
  transitions:
    independent -> assisted: {intensity: 0.025 * exp(0.10 * (exact_age - 80))}
    independent -> nursing: {intensity: 0.005 * exp(0.11 * (exact_age - 80))}
    independent -> short_stay: {intensity: 0.12 * exp(0.05 * (exact_age - 80))}
    independent -> dead: {intensity: 0.7 * mu}
    assisted -> nursing: {intensity: 0.15 * exp(0.04 * (exact_age - 80))}
    assisted -> dead: {intensity: 0.05 + 1.5 * mu}
    nursing -> dead: {intensity: 0.2 + 2 * mu}
    short_stay -> independent: {intensity: 6 * exp(-0.01 * (exact_age - 80))}
    short_stay -> assisted: {intensity: 0.5}
    short_stay -> nursing: {intensity: 0.3}
    short_stay -> dead: {intensity: 0.25 + 2 * mu}

solve: {for: base_fee, equivalence: *pricing}
reserves: {method: gross_premium, basis: *pricing}

model_points:
  - {id: 1, issue_age: 80}
  - {id: 2, issue_age: 65}
  - {id: 3, issue_age: 70}

step: monthly
risk_discount_rate: 10%

expect:
  - {policies: base_fee, equals: {1: 3200.38, 2: 3143.16, 3: 3176.93}, within: 0.01}
  - {detail: opening_reserve, state: independent, equals: {1: 150000, 13: 149592.74}, within: 0.1}
  - {detail: opening_reserve, state: nursing, equals: {13: 278653.94}, within: 0.1}
  - {summary: npv, equals: 0, within: 0.01}
