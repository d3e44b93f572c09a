# Basic term with a price to solve for, in place of its formula.
extends: basic-term.yaml
product:
  define: null
  parameters: {price: 1000}
  premium: {annual: price}
