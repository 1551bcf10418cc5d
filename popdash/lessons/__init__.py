"""Guided lessons: their files, the checks of their tasks, and their panel."""
