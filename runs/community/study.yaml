# The three conditions of actuarial balance: thiele community runs/community/study.yaml
name: Larch Court
run: run.yaml
residents: residents.csv
entrants: entrants.csv

years: 20
units: 200
occupancy: 94%
beds: {assisted: 36, memory_care: 14, nursing: 24}

cash: 33000000
property:
  value: 62000000
  spending: 2600000 * 1.035 ** floor(t)
  charge:  # a month, for each unit or bed in use
    independent: 1750 * 1.035 ** floor(t)
    assisted: 1100 * 1.035 ** floor(t)
    memory_care: 1100 * 1.035 ** floor(t)
    nursing: 1100 * 1.035 ** floor(t)
debt:
  value: 34000000
  payments: {1-15: 3275000, 16+: 0}
