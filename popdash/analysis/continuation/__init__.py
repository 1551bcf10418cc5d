"""Branches of equilibria over a parameter, and the points at which they change."""
