import importlib
import subprocess
import sys

PARTS = ("solve", "outcome_map", "outlook", "fit", "server", "classroom", "memory", "browser")

if __name__ == "__main__":
    chosen = sys.argv[1:] or PARTS
    if not set(chosen) <= set(PARTS):
        sys.exit(f"Choose from: {' '.join(PARTS)}")
    if len(chosen) == 1:
        importlib.import_module(f"benchmarks.{chosen[0]}").main()
    else:
        # A process for each, so that none inherits another's caches or libraries.
        for part in chosen:
            subprocess.run([sys.executable, "-m", "benchmarks", part], check=True)
