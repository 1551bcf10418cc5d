"""Speed, as ratios measured side by side. `make bench` runs all; `make bench ARGS=solve` runs one."""
