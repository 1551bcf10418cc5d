"""Timing, reporting, and the two servers under the same gunicorn settings."""

import http.client
import itertools
import os
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from popdash.web.server.guards import callback_body

ROOT = Path(__file__).parents[1]
HEADERS = {"Content-Type": "application/json", "Accept-Encoding": "br, gzip"}
CALLBACK = "/_dash-update-component"
_counter = itertools.count(1)


def side_by_side(tasks: Mapping[str, Callable[[], Any]], rounds: int = 9, seconds: float = 0.05) -> dict[str, float]:
    """Median seconds a call. Rounds are interleaved, so that a noisy moment hits all alike."""
    times: dict[str, list[float]] = {name: [] for name in tasks}
    for _ in range(rounds + 1):
        for name, task in tasks.items():
            calls, began = 0, time.perf_counter()
            while (spent := time.perf_counter() - began) < seconds or not calls:
                task()
                calls += 1
            times[name].append(spent / calls)
    return {name: statistics.median(values[1:]) for name, values in times.items()}


def report(
    measure: str, value: float, detail: str = "", *, least: float | None = None, most: float | None = None
) -> None:
    target = f">= {least:g}" if least is not None else f"<= {most:g}" if most is not None else ""
    met = (least is None or value >= least) and (most is None or value <= most)
    print(f"{measure:<58}{value:>9.3g}  {target:<9}{'' if met else 'MISSED':<7}{detail}", flush=True)


def fresh_alpha() -> float:
    """A value that no cache has seen."""
    return 0.7 + (next(_counter) * 0.6180339887498949 + os.getpid() * 1e-9) % 0.6


def popdash_body(dragging: bool = True, **state: Any) -> bytes:
    values = {"p.alpha": fresh_alpha(), "p.beta": 0.01, "p.gamma": 1, "p.delta": 0.02, "s.x": 20, "s.y": 20, **state}
    return orjson.dumps(callback_body("view", {"action": "view", "state": values, "screen": {"dragging": dragging}}))


def baseline_body() -> bytes:
    values = {"alpha": fresh_alpha(), "beta": 0.01, "gamma": 1, "delta": 0.02}
    outputs = [{"id": name, "property": "figure"} for name in ("series", "phase", "stability")]
    inputs = [{"id": name, "property": "value", "value": value} for name, value in values.items()]
    output = "..series.figure...phase.figure...stability.figure.."
    return orjson.dumps({"output": output, "outputs": outputs, "inputs": inputs, "changedPropIds": ["alpha.value"]})


class Server(NamedTuple):
    port: int
    pid: int

    def connect(self) -> http.client.HTTPConnection:
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)


def post(connection: http.client.HTTPConnection, body: bytes) -> bytes:
    connection.request("POST", CALLBACK, body, HEADERS)
    response = connection.getresponse()
    content = response.read()
    if response.status != 200:
        raise RuntimeError(f"HTTP {response.status}")
    return content


@contextmanager
def gunicorn(application: str, **environment: str) -> Iterator[Server]:
    """On loopback, with the settings of gunicorn.conf.py."""
    with socket.create_server(("127.0.0.1", 0), backlog=2048) as listener:
        command = [
            sys.executable,
            "-m",
            "gunicorn",
            "--log-level=warning",
            f"--bind=fd://{listener.fileno()}",
            application,
        ]
        with subprocess.Popen(command, cwd=ROOT, pass_fds=[listener.fileno()], env=os.environ | environment) as process:
            try:
                server = Server(listener.getsockname()[1], process.pid)
                first = http.client.HTTPConnection("127.0.0.1", server.port, timeout=180)
                first.request("GET", "/")
                first.getresponse().read()
                first.close()
                yield server
            finally:
                process.terminate()
