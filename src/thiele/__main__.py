"""Lets `python -m thiele` stand for `thiele`."""

from thiele.cli.main import main

main()
