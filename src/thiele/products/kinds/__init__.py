"""One file for each kind of product: its fields, and the contract that they mean."""
