# Deaths and lapses of simulated policies: thiele experience runs/experience/whole-life.yaml
name: Whole life at older ages
records: records.csv
start: 2012-01-01
end: 2025-12-31
amount: sum_assured

expected:
  mortality: {table: standard_ultimate}
  lapse: {1: 10%, 2-5: 7%, 6+: 4%}
  interest: 4%

bands:
  age: [55-64, 65-69, 70-74, 75-79, 80-84, 85-89, 90+]
  policy_year: [1, 2, 3, 4, 5, 6-10, 11+]

mortality:
  causes: death
  by: [age, sex]
  survival: {time: age, by: sex, start: 60}
  fit: {model: multiple, by: sex}

lapse:
  causes: lapse
  by: [policy_year, calendar_year]
  fit: {model: crude, by: policy_year}
