# The contract and basis of the study. Run alone, it profit-tests the mix of entrants.
product: ../../products/ccrc-modified.yaml
basis: ../../assumptions/ccrc-memory-care.yaml
model_points: entrants.csv

step: monthly
valuation_date: 2026-12-31
risk_discount_rate: 8%
report: {currency: $}
