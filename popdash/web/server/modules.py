"""The browser's ES modules, served as they are written under an address that changes whenever any of them does.

Modules import each other by relative addresses, which cannot carry a version. With the version in the folder's name
a browser may keep them for good, and can never run old and new ones together.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from flask import Response

ROUTE = "/modules/"
_ENTRY_POINT = "main.js"
# Holds only comments for the type checker, so no module imports it.
_NEVER_LOADED = "types.js"
# 48 bits: two versions will not share a name by chance.
_VERSION_DIGITS = 12


@dataclass(frozen=True)
class Modules:
    """Read once, so that what is served always matches `version`, even if an upgrade replaces the files."""

    sources: Mapping[str, bytes]
    version: str

    @classmethod
    def read(cls, folder: Path) -> "Modules":
        sources = {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.js")}
        sources.pop(_NEVER_LOADED, None)
        digest = hashlib.sha256(repr(sorted(sources.items())).encode())
        return cls(sources, digest.hexdigest()[:_VERSION_DIGITS])

    def tags(self, prefix: str) -> str:
        """Names every module, or the browser would learn of each only from the one that imports it."""
        folder = f"{prefix.rstrip('/')}{ROUTE}{self.version}"
        imported = sorted(self.sources.keys() - {_ENTRY_POINT})
        preloads = "".join(f'<link rel="modulepreload" href="{folder}/{name}">' for name in imported)
        return f'<script type="module" src="{folder}/{_ENTRY_POINT}"></script>{preloads}'

    def serve(self, version: str, name: str) -> Response:
        if version == self.version and name in self.sources:
            return Response(self.sources[name], mimetype="text/javascript")
        # During an upgrade another replica may have this version, so no cache may keep the refusal.
        message = "This server has another version of the page. Reload it."
        return Response(message, 404, {"Cache-Control": "no-store"}, mimetype="text/plain")
