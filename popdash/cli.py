"""The `popdash` command."""

import argparse
import os
import sys
from collections.abc import Sequence

from popdash.errors import PopdashError
from popdash.web.serving import serve
from popdash.web.settings import whole_number


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="popdash", description="Serve the population dynamics dashboard.")
    parser.add_argument("--host", default="127.0.0.1", help="address to listen on (default: this machine only)")
    parser.add_argument("--port", type=int, help="port to listen on (default: $PORT or 8050)")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        port = whole_number(os.environ, "PORT", 8050) if options.port is None else options.port
        serve(options.host, port, not options.no_browser)
    except PopdashError as error:
        print(f"popdash: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
