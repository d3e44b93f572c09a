"""Pydantic models of the basis and the run, and how they are read from YAML."""
