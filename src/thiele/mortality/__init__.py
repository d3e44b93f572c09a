"""Mortality tables and laws, fractional ages and adjustments, as nodes of the graph."""
