"""Functions from contract to contract, each of which goes with any kind of product."""
