"""Installs the solvers that popdash is compared with, which are the `bench` extra of pyproject.toml."""

import subprocess
import sys
import tomllib
from collections.abc import Iterable
from pathlib import Path

ROOT = Path(__file__).parents[1]


def install(peers: Iterable[str]) -> None:
    """Each on its own, so that one that cannot be had does not hold back the others.

    Only wheels are taken. Otherwise pip prefers a newer release that comes as source alone, and fails to build it.
    """
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--only-binary=:all:"]
    for peer in peers:
        result = subprocess.run([*pip, "--constraint", str(ROOT / "requirements.txt"), peer])
        if result.returncode != 0:
            print(f"{peer} could not be installed from a wheel. The rows that need it will be skipped.", flush=True)


if __name__ == "__main__":
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    install(project["optional-dependencies"]["bench"])
