"""The value grammar: numbers, formulas, schedules, choices and look-ups."""
