# Illustrative rates for the states and the exit that the riders add.
extends: term.yaml

lapse:
  by: state
  values:
    in_force: {1: 9%, 2: 8%, 3-5: 6%, 6+: 4%}
    disabled: 0
    ill: 1%

transitions:
  in_force -> accidental_death: {intensity: "min(0.0003, 40% * mu)"}
  in_force -> dead: {intensity: "mu - min(0.0003, 40% * mu)"}
  in_force -> disabled: {intensity: 0.003 * 1.05 ^ (age - 40)}
  in_force -> ill: {intensity: 0.0012 * 1.08 ^ (age - 40)}
  disabled -> in_force: {intensity: 0.25}
  disabled -> ill: {intensity: 0.0024 * 1.08 ^ (age - 40)}
  disabled -> dead: {intensity: 2 * mu}
  ill -> dead: {intensity: mu + 0.02}
