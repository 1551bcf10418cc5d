"""Guided lessons: their files, and the checks of their tasks."""
