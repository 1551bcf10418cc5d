"""Models: equation text, its expression trees, and the catalogue."""
