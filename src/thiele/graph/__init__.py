"""A graph of scalar operations over (row, step). It knows no insurance."""
