"""Fits a model to counts: the objective, starting guesses, the search, and the report."""
