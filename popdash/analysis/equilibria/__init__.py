"""States of rest, their stability, and the geometry of the phase plane."""
