"""The version of Thiele."""

__version__ = "0.1.0"
