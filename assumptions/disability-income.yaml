# The intensities are the Standard Sickness-Death Model of Dickson, Hardy and Waters (3rd ed.).
# The other figures are illustrations.
interest: 5%
transitions:
  healthy -> sick: {intensity: 0.0004 + 3.47e-6 * exp(0.138 * exact_age)}
  sick -> healthy: {intensity: 3.47e-6 * exp(0.138 * (110 - exact_age))}
  healthy -> dead: {intensity: 0.0005 + 7.58e-5 * exp(0.087 * exact_age)}
  sick -> dead: {intensity: 1.4 * (0.0005 + 7.58e-5 * exp(0.087 * exact_age))}
lapse: {by: state, values: {healthy: 4%, sick: 0}}
expenses:
  acquisition: {when: issue, amount: 250}
  collection: {when: premium, amount: 5% * premium}
  claims_handling: {when: payment, amount: 40}
