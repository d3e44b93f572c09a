"""The pricing report: one model of its contents, and the forms that it is rendered in."""
