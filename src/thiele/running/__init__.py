"""Runs a profit test on model points: solving, measures and the tables of results."""
