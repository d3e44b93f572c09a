# The model CashValue_ME of lifelib. Its tables are written by peers/export_lifelib.py.
# It values every flow at its month's start, and pays a maturity in one more month of its own.
product:
  kind: custom
  name: Cash value
  term: years + 1 / 12
  premium: {annual: 12 * premium_pp, frequency: 12, term: paying_years}
  define:
    years: 115 - issue_age if policy_term == 9999 else policy_term
    paying_years: {by: spec_id, values: {A: 1 / 12, B: 1 / 12, C: years, D: years}}
    running: policy_month <= 12 * years
    loading: {table: ../data/cash_value/product_specs.csv, keys: {spec_id: spec_id}, column: load_prem_rate}
    surrender_charge:
      by: spec_id
      values:
        A: 0
        B: {table: ../data/cash_value/surrender_charges.csv, keys: &year {duration: "min(policy_year - 1, 10)"}, column: type_1}
        C: 0
        D: {table: ../data/cash_value/surrender_charges.csv, keys: *year, column: type_3}
    shock:
      table: ../data/cash_value/std_norm_rand.csv
      keys: {scen_id: 1, t: "round(12 * t, 0)"}
    growth: exp((2% - 3% ** 2 / 2) / 12 + 3% * sqrt(1 / 12) * shock) - 1
    funded: opening_savings + (1 - loading) * premium
    cover_charge: 110% * (1 - exp(-mu / 12)) * max(sum_assured - funded, 0)
    invested: running * (funded * (1 - 1% / 12) - cover_charge)
    earned: invested * growth
    mid_month: invested + earned / 2
  accounts:
    savings: {in_force: av_pp_init, closing: invested + earned}
  flows:
    claims_death: {kind: benefit, timing: start, death: "running * max(sum_assured, mid_month)"}
    claims_lapse: {kind: benefit, timing: start, surrender: (1 - surrender_charge) * mid_month}
    claims_maturity: {kind: benefit, step: (1 - running) * opening_savings}
    inv_income: {kind: income, timing: start, step: earned, death: -earned / 2, surrender: -earned / 2}
    av_change: {kind: benefit, timing: start, step: savings - opening_savings, death: -savings, surrender: -savings}

basis:
  mortality: {table: ../data/cash_value/mortality.csv, select_by: attained_age, fractional_ages: constant_force}
  lapse: max(10% - 2% * (policy_year - 1), 2%)
  interest: &curve
    spot:
      table: ../data/cash_value/discount_rates.csv
      keys: {year: floor(t)}
      column: zero_spot
  expenses:
    expenses: {when: month, amount: 5000 * (policy_month == 1) + running * 500 / 12 * 1.01 ** t}
    commissions: {when: premium, amount: 5% * premium}

model_points:
  file: ../data/cash_value/model_points.csv
  columns: {id: point_id, issue_age: age_at_entry, count: policy_count, duration_months: duration_mth}

step: monthly
risk_discount_rate: *curve
