"""Solving a model: the problem, the methods, the trajectory that results, and limits on the work."""
