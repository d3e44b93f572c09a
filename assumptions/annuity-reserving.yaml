# Prudent: the best estimates, with longer lives and lower interest.
extends: annuity.yaml
mortality:
  adjust: [{scale: 92%}]
interest: 4.4%
