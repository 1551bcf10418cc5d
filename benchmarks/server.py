"""Server time for a slider change, changes served a second, and the cost of a longer run."""

import io
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from werkzeug.test import EnvironBuilder

from benchmarks import baseline
from benchmarks.harness import (
    CALLBACK,
    HEADERS,
    Server,
    baseline_body,
    gunicorn,
    popdash_body,
    post,
    report,
    side_by_side,
)
from popdash.web.server.app import create_app
from popdash.web.server.warmup import warm_up

CLIENTS, SECONDS = 8, 8
_ENVIRON = EnvironBuilder(CALLBACK, method="POST", headers=HEADERS).get_environ()


def _call(application: Any, body: Callable[[], bytes]) -> int:
    """Straight into the WSGI application, so that no client's work is counted."""
    content = body()
    environ = {**_ENVIRON, "wsgi.input": io.BytesIO(content), "CONTENT_LENGTH": str(len(content))}
    size = sum(map(len, application(environ, lambda status, headers: None)))
    if size < 2000:
        raise RuntimeError("The reply holds no figures")
    return size


def _per_second(server: Server, body: Callable[[], bytes]) -> float:
    end = time.perf_counter() + SECONDS

    def client(_: int) -> int:
        connection, served = server.connect(), 0
        while time.perf_counter() < end:
            post(connection, body())
            served += 1
            if served % 20 == 0:
                connection.close()  # or all the clients may stay with one worker
        connection.close()
        return served

    with ThreadPoolExecutor(CLIENTS) as pool:
        served = sum(pool.map(client, range(CLIENTS)))
    return served / (SECONDS + time.perf_counter() - end)


def main() -> None:
    ours = partial(_call, warm_up(create_app()).server)
    tasks = {
        "baseline": partial(_call, baseline.server, baseline_body),
        "drag": partial(ours, popdash_body),
        "rest": partial(ours, partial(popdash_body, dragging=False)),
    }
    seconds = side_by_side(tasks, seconds=0.3)
    for name, measure, target in (("drag", "a slider change", 1 / 8), ("rest", "the redraw when a drag ends", None)):
        detail = f"{seconds[name] * 1e3:.1f} ms, {tasks[name]() / 1e3:.0f} kB against "
        detail += f"{seconds['baseline'] * 1e3:.1f} ms, {tasks['baseline']() / 1e3:.0f} kB"
        report(
            f"Server time for {measure}, share of baseline", seconds[name] / seconds["baseline"], detail, most=target
        )

    for t_end in (15, 150, 1500):
        pair = {name: partial(ours, partial(popdash_body, t_end=t_end * k)) for name, k in (("short", 1), ("long", 10))}
        seconds = side_by_side(pair, rounds=5, seconds=0.2)
        sizes = {name: sum(task() for _ in range(9)) / 9 for name, task in pair.items()}
        measure = f"End time {t_end} to {10 * t_end}"
        report(
            f"{measure}: times the time", seconds["long"] / seconds["short"], f"{seconds['long'] * 1e3:.1f} ms", most=12
        )
        report(f"{measure}: times the reply", sizes["long"] / sizes["short"], f"{sizes['long'] / 1e3:.0f} kB", most=2)

    with gunicorn("benchmarks.baseline:server") as server:
        theirs = _per_second(server, baseline_body)
    with gunicorn("app:server") as server:
        served = _per_second(server, popdash_body)
    report(
        "Changes served a second, times the baseline", served / theirs, f"{served:.0f} against {theirs:.0f}", least=8
    )
