# Prudent: the best estimates, with lower interest and earlier moves into care.
extends: ccrc.yaml
interest: 3.75%
transitions:
  independent -> assisted: {intensity: 0.036 * exp(0.10 * (exact_age - 80))}
  independent -> nursing: {intensity: 0.010 * exp(0.11 * (exact_age - 80))}
