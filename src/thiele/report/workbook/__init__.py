"""The projection of each kept model point as live Excel formulas, generated from the graph."""
