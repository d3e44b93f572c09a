# Prudent: a fifth more deaths than expected, low interest, and no lapses.
mortality:
  table: standard_select
  adjust:
    - scale: {by: sex, values: {M: 132%, F: 102%}}
    - scale: {by: smoker, values: {N: 100%, S: 210%}}
interest: 3.5%
