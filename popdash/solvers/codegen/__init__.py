"""Expression trees to machine code, and the way compiled loops call it."""
