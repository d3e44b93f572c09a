kind: annuity
name: Immediate annuity, level income

parameters:
  income: 6000  # a year

premium: {single: purchase_price}
payment: {annual: income, frequency: 12, timing: end}
