"""A worker's resident memory over 2,000 different models, and at its peak. Linux only."""

import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import brotli
import orjson
import psutil

from benchmarks.classroom import COSTLIEST
from benchmarks.harness import gunicorn, popdash_body, post, report
from popdash.web.server.guards import callback_body

MODELS = 2000


def _megabytes(pid: int, field: str) -> float:
    found = re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else float("nan")


def main() -> None:
    with gunicorn("app:server", WEB_CONCURRENCY="1") as server:
        worker, connection, sizes = psutil.Process(server.pid).children()[0].pid, server.connect(), []
        for index in range(MODELS):
            text = f"x' = x*(1 - x/{3 + index / 999}) - x*y/(1 + x)\ny' = {0.5 + index / 9999}*x*y/(1 + x) - 0.2*y"
            body = callback_body("view", {"action": "open", "state": {"equations": text}})
            if orjson.dumps(text)[1:20] not in brotli.decompress(post(connection, orjson.dumps(body))).replace(
                b"\\u002f", b"/"
            ):
                raise RuntimeError("The server did not open the model")
            sizes.append(_megabytes(worker, "VmRSS"))
        report(f"Worker memory after {MODELS:,} models, MB", sizes[-1], f"{sizes[0]:.0f} MB after the first", most=400)
        report("Growth over the last 1,000 of them, MB", sizes[-1] - sizes[-1001], most=5)
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda state: post(server.connect(), popdash_body(False, **state)), COSTLIEST * 4))
        report("Peak with four of the costliest runs at once, MB", _megabytes(worker, "VmHWM"), most=400)
