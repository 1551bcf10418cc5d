"""For `make run`: prints pip's arguments for this computer, or says why popdash cannot be installed on it."""

import platform
import sys

PINNED = "-r requirements.txt"
# Pip then takes the newest versions that come compiled, where it would otherwise try to build a newer one.
UNPINNED = "--prefer-binary"

OLDEST = (3, 11)
NEWEST_PINNED = (3, 14)  # the pinned contourpy has no wheel for a later Python
NEWEST_ON_INTEL_MAC = (3, 13)  # nor has Numba 0.62, the last release for these computers


def pip_arguments(python: "tuple[int, int]", system: str, processor: str) -> str:
    intel_mac = (system, processor) == ("darwin", "x86_64")
    if python < OLDEST:
        sys.exit("popdash needs Python 3.11 or later: make PYTHON=python3.12")
    if intel_mac and python > NEWEST_ON_INTEL_MAC:
        sys.exit("On an Intel Mac, Numba needs Python 3.11 to 3.13. Remove any .venv, then: make PYTHON=python3.13")
    if intel_mac or python > NEWEST_PINNED:
        print(
            "Some versions in requirements.txt have no wheels for this computer and Python, so pip will choose others. "
            "If that fails, remove .venv, then: make PYTHON=python3.13",
            file=sys.stderr,
        )
        return UNPINNED
    return PINNED


if __name__ == "__main__":
    print(pip_arguments(sys.version_info[:2], sys.platform, platform.machine()))
