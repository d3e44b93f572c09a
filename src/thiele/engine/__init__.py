"""Runs a graph over rows, in NumPy or as native code. It knows only the graph."""
