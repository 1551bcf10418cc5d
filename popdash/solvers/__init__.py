"""Tableaux, compiled right-hand sides, the stepping loops and stability functions."""
