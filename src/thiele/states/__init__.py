"""From a basis to the chance of each move in a step."""
