"""Solvers for ordinary differential equations."""
