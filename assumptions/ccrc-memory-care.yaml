# Adds memory care. The costs are at today's prices, for a product that has cost_inflation.
extends: ccrc.yaml

transitions:
  independent -> memory_care: {intensity: 0.006 * exp(0.12 * (exact_age - 80))}
  assisted -> memory_care: {intensity: 0.06}
  memory_care -> nursing: {intensity: 0.15}
  memory_care -> dead: {intensity: 0.12 + 2 * mu}

care_cost:
  by: state
  values: {independent: 3700, assisted: 7200, memory_care: 9500, nursing: 12500}

expenses:
  marketing: {amount: 14000 * 1.035 ** floor(t)}
  refurbishment: {amount: 9000 * 1.035 ** floor(t)}
  early_refurbishment: {amount: 6000 * 1.035 ** floor(t)}
