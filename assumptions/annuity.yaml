# Illustrative best estimates for annuitants.
# The table is a multiple of the standard ultimate force: 105% for men and 75% for women.
mortality:
  by: sex
  values:
    M: {table: tables/annuitants.csv, column: male}
    F: {table: tables/annuitants.csv, column: female}
interest: 5%

expenses:
  acquisition: {when: issue, amount: 350}
  commission: {when: issue, amount: 1.5% * premium}
  administration: {when: payment, amount: 4 * 1.025 ** t}
