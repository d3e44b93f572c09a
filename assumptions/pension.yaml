# The Standard Service Table and Standard Ultimate Survival Model of
# Dickson, Hardy and Waters (3rd ed.), example 11.5 and section 3.9.
interest: 5%
mortality: {table: standard_ultimate}

transitions:
  active -> withdrawn:
    intensity: {by: age, values: {0-34: 0.1, 35-44: 0.05, 45-59: 0.02, 60+: 0}}
  active -> disabled: {intensity: 0.001}
  active -> retired:
    intensity: {by: age, values: {0-59: 0, 60+: 0.1}}
    at_age: {60: 30%, 65: 100%}
  active -> dead: {intensity: mu}
exit_timing: mid_year

salary_growth: 3%
salary_scale: 1.01 ^ min(age, 50)  # promotion
spouses: {married: 75%, age_difference: -2}
