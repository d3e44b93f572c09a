"""Carries out a run or a book: solving, projecting, sensitivities, scenarios and explanations."""
