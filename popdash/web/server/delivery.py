"""Gets bytes to the browser: the path prefix, compression, and long-lived caching of scripts."""

import mimetypes
import zlib
from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from importlib.metadata import version
from importlib.resources import files
from typing import Any

import brotli
from dash import Dash
from flask import Response, request

from popdash.web.server.modules import ROUTE, Modules

_YEAR = 365 * 24 * 3600
# A smaller response fits in one packet anyway.
_SMALLEST_COMPRESSED = 1000
# Room for every script and style sheet in both encodings, twice over.
_KEPT_COMPRESSED = 256
# Addresses under these hold a version, so their content never changes.
_VERSIONED = ("/vendor/", ROUTE)
_STATIC = (*_VERSIONED, "/assets/", "/_dash-component-suites/")
_PLOTLY = f"vendor/plotly-{version('plotly')}.min.js"
# Python takes these from the system, and a Windows registry may say text/plain, which a browser refuses to use.
_FILE_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def plotly_script(prefix: str) -> dict[str, Any]:
    """Loaded beside Dash's scripts, not after them, so that it overlaps the first request.

    It is most of a first visit's bytes. Without the priority, a browser would start it only after every module.
    """
    return {"src": prefix + _PLOTLY, "id": "plotly-script", "async": "async", "fetchpriority": "high"}


@cache
def _plotly_source() -> bytes:
    return (files("plotly") / "package_data" / "plotly.min.js").read_bytes()


@lru_cache(maxsize=_KEPT_COMPRESSED)
def _compressed_file(content: bytes, encoding: str) -> bytes:
    return bytes(brotli.compress(content, quality=6)) if encoding == "br" else zlib.compress(content, 6, wbits=31)


def _finish(response: Response) -> Response:
    static = request.path.startswith(_STATIC)
    if response.status_code != 200:
        return response
    # Dash gives a style sheet's address its time of change, as ?m=, and marks its own versioned scripts with an age.
    versioned_by_dash = (static and "m" in request.args) or response.cache_control.max_age
    if request.path.startswith(_VERSIONED) or versioned_by_dash:
        response.headers["Cache-Control"] = f"public, max-age={_YEAR}, immutable"
    elif not static:
        response.headers["Cache-Control"] = "no-cache"
    response.direct_passthrough = False
    content = response.get_data()
    encoding = request.accept_encodings.best_match(["br", "gzip"])
    response.vary.add("Accept-Encoding")
    if encoding and len(content) >= _SMALLEST_COMPRESSED:
        if static:
            response.set_data(_compressed_file(content, encoding))
        else:
            # A reply is used once, so the quickest setting pays best.
            response.set_data(
                brotli.compress(content, quality=1) if encoding == "br" else zlib.compress(content, 1, wbits=31)
            )
        response.content_encoding = encoding
    return response


def _without_prefix(application: Callable[..., Iterable[bytes]], prefix: str) -> Callable[..., Iterable[bytes]]:
    """Serve the same whether or not a proxy has removed the prefix."""

    def serve(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        path = environ.get("PATH_INFO", "")
        if f"{path}/".startswith(prefix):
            environ["PATH_INFO"] = "/" + path[len(prefix) :]
        return application(environ, start_response)

    return serve


def install_delivery(app: Dash, prefix: str, modules: Modules) -> None:
    for extension, file_type in _FILE_TYPES.items():
        mimetypes.add_type(file_type, extension)
    server = app.server
    server.add_url_rule(f"/{_PLOTLY}", "plotly", lambda: Response(_plotly_source(), mimetype="text/javascript"))
    server.add_url_rule(f"{ROUTE}<version>/<path:name>", "modules", modules.serve)
    server.after_request(_finish)
    server.wsgi_app = _without_prefix(server.wsgi_app, prefix)
