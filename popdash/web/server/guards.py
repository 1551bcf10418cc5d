"""Refuses requests that are malformed or would cost too much to read, and sets security headers."""

import logging

import orjson
from dash import Dash
from dash.exceptions import DependencyException
from flask import Response, request
from werkzeug.exceptions import BadRequest, HTTPException, NotFound

# An upload of 5 MB grows by a third as base64.
MAX_BODY = 7_500_000
# Parsed JSON can take thirty times its size, so what counts is the number of values.
_MAX_VALUES = 50_000
# Far from Python's limit on recursion, and well above the nine levels that the page and Dash use together.
_MAX_DEPTH = 16
_MALFORMED = "The request is not one this page makes. Reload the page."

log = logging.getLogger(__name__)


def _is_callback() -> bool:
    return request.method == "POST" and request.path.endswith("/_dash-update-component")


def _check_callback() -> None:
    """Checks that the body is safe to parse and has an input. Its other keys are Dash's affair, and may change."""
    if not _is_callback():
        return
    data = request.get_data()
    # A compressed body could unpack to any size.
    if request.content_encoding or not request.is_json:
        raise BadRequest(_MALFORMED)
    # Every value but the outermost comes after one of these.
    if sum(data.count(sign) for sign in (b",", b"[", b"{")) > _MAX_VALUES:
        raise BadRequest(_MALFORMED)
    try:
        # Stricter than Flask's parser: no NaN, and no lone surrogates.
        body = orjson.loads(data)
        has_input = isinstance(body["inputs"][0], dict)
    except (ValueError, LookupError, TypeError):
        raise BadRequest(_MALFORMED) from None
    if not has_input or _is_deeper(body, _MAX_DEPTH):
        raise BadRequest(_MALFORMED)


def _is_deeper(value: object, levels: int) -> bool:
    """Whether lists and mappings are nested in `value` to more than `levels`."""
    if isinstance(value, dict):
        value = list(value.values())
    if not isinstance(value, list):
        return False
    return levels == 0 or any(_is_deeper(inner, levels - 1) for inner in value)


def _refuse_what_dash_cannot_read(error: Exception) -> Response:
    """Our callbacks never raise, so an error during one means that Dash could make no sense of the body."""
    if not _is_callback():
        raise error
    log.warning("Dash could not handle a request: %.200r", error)
    return _refusal(BadRequest(_MALFORMED))


def callback_body(channel: str, value: object) -> dict[str, object]:
    """A body that Dash accepts, for making a request without a browser."""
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
    server.register_error_handler(Exception, _refuse_what_dash_cannot_read)
    for unknown_file in (DependencyException, FileNotFoundError):
        server.register_error_handler(unknown_file, lambda _: _refusal(NotFound()))
