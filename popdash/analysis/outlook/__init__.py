"""What becomes of each species in the long run, and the words for it."""
