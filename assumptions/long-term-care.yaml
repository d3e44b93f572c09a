# Illustrative figures, not taken from any study.
interest: 4.5%
mortality: {table: standard_ultimate}
max_age: 115
transitions:
  active -> home_care: {intensity: 0.002 * 1.12 ^ (exact_age - 60)}
  active -> nursing_home: {intensity: 0.0005 * 1.13 ^ (exact_age - 60)}
  home_care -> active: {intensity: 0.15}
  home_care -> nursing_home: {intensity: 0.25}
  active -> dead: {intensity: 90% * mu}
  home_care -> dead: {intensity: mu + 0.1}
  nursing_home -> dead: {intensity: mu + 0.25}
lapse: {by: state, values: {active: 1%, home_care: 0, nursing_home: 0}}
expenses:
  acquisition: {when: issue, amount: 1500}
  collection: {when: premium, amount: 6% * premium}
  claims_handling: {when: payment, amount: 75}
