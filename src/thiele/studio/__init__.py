"""The local page on which a design is moved about. Only `thiele studio` uses it."""
