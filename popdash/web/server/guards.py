"""Refuses what the page would never send, before Dash sees it, and sets security headers."""

import orjson
from dash import Dash
from dash.exceptions import DependencyException
from flask import Response, request
from werkzeug.exceptions import BadRequest, HTTPException, NotFound

from popdash.web.requests import CHANNELS

# An upload of 5 MB grows by a third as base64.
MAX_BODY = 7_500_000
# Parsed JSON can take thirty times its size, so what counts is the number of values.
_MAX_VALUES = 50_000
_MALFORMED = "The request is not one this page makes. Reload the page."


def _check_callback() -> None:
    if not request.path.endswith("/_dash-update-component") or request.method != "POST":
        return
    data = request.get_data()
    if request.content_encoding or not request.is_json or sum(map(data.count, (b",", b"[", b"{"))) > _MAX_VALUES:
        raise BadRequest(_MALFORMED)
    try:
        # Stricter than Flask's parser: no NaN, no lone surrogates, no deep nesting.
        body = orjson.loads(data)
        value = body["inputs"][0].get("value")
        channel = next(name for name in CHANNELS if body["output"] == f"{name}-reply.data")
        body.pop("parsedChangedPropsIds", None)
    except (ValueError, LookupError, TypeError, AttributeError, StopIteration):
        raise BadRequest(_MALFORMED) from None
    if body != callback_body(channel, value) or _depth(value) > 8:
        raise BadRequest(_MALFORMED)


def _depth(value: object, limit: int = 10) -> int:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return (
        1 + max((_depth(each, limit - 1) for each in inner if isinstance(each, dict | list)), default=0) if limit else 0
    )


def callback_body(channel: str, value: object) -> dict[str, object]:
    """What Dash's renderer posts when the page makes a request."""
    return {
        "output": f"{channel}-reply.data",
        "outputs": {"id": f"{channel}-reply", "property": "data"},
        "inputs": [{"id": f"{channel}-request", "property": "data", "value": value}],
        "changedPropIds": [f"{channel}-request.data"],
    }


def _refusal(error: HTTPException) -> Response:
    message = error.description
    if error.code == 413:
        message = "The request is too large. An upload may be 5 MB at most."
    return Response(message, error.code, mimetype="text/plain")


def install_guards(app: Dash) -> None:
    # No frame-ancestors: course pages embed popdash, and there is no account to act on.
    policy = "; ".join(
        [
            "default-src 'self'",
            f"script-src 'self' {' '.join(app.csp_hashes())}",
            "style-src 'self' 'unsafe-inline'",
            "img-src 'self' data: blob:",
            "object-src 'none'",
            "base-uri 'none'",
            "form-action 'self'",
        ]
    )
    headers = {
        "Content-Security-Policy": policy,
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "no-referrer",
        "Permissions-Policy": "camera=(), microphone=(), geolocation=()",
    }

    def secure(response: Response) -> Response:
        response.headers.update(headers)
        return response

    server = app.server
    server.config["MAX_CONTENT_LENGTH"] = MAX_BODY
    server.before_request(_check_callback)
    server.after_request(secure)
    server.register_error_handler(HTTPException, _refusal)
    for unknown_file in (DependencyException, FileNotFoundError):
        server.register_error_handler(unknown_file, lambda _: _refusal(NotFound()))
