"""The paths of random variables, drawn or read from files."""
