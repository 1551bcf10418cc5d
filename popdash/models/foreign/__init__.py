"""Models written in other languages, translated into equation text. Their code is read, and never run."""
