"""The contract, and its transitions, reserves, profit and asset share as nodes of the graph."""
