# Prudent: heavier mortality, low interest, and no lapses.
mortality:
  table: standard_ultimate
  adjust:
    - scale: {by: sex, values: {M: 130%, F: 105%}}
interest: 3.5%
