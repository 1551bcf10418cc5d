"""Models read from and written to files: TOML, XPPAUT and scripts."""
