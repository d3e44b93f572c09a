# Four levels of care, monthly, with gross premium reserves.
extends: ../../tests/acceptance/ccrc.yaml
product: {entry_fee: price_of_unit}
solve: null
expect: null
