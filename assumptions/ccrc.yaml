# Illustrative intensities; they are not fitted to any community's experience.
mortality:
  table: standard_ultimate
  adjust:
    - linear_hazard:
        alpha: {by: sex, values: {M: 115%, F: 85%}}
max_age: 115
interest: 5%

transitions:
  independent -> assisted: {intensity: 0.03 * exp(0.10 * (exact_age - 80))}
  independent -> nursing: {intensity: 0.008 * exp(0.11 * (exact_age - 80))}
  independent -> moved_out: {intensity: 0.005 + 0.03 * exp(-0.4 * duration)}
  independent -> dead: {intensity: 0.7 * mu}
  assisted -> nursing: {intensity: 0.15 * exp(0.04 * (exact_age - 80))}
  assisted -> dead: {intensity: 0.05 + 1.5 * mu}
  nursing -> dead: {intensity: 0.2 + 2 * mu}

care_cost:
  by: state
  values:
    independent: 4200 * 1.035 ** floor(t)
    assisted: 7200 * 1.035 ** floor(t)
    nursing: 12500 * 1.035 ** floor(t)

expenses:
  marketing: {when: issue, amount: 14000}
  refurbishment: {when: death, amount: 9000}
  early_refurbishment: {when: surrender, amount: 6000}
