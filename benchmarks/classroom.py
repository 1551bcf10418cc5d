"""A hundred students change a slider each second for a minute, while one more asks for the costliest runs."""

import itertools
import time
from concurrent.futures import ThreadPoolExecutor

import brotli
import numpy as np

from benchmarks.harness import Server, gunicorn, popdash_body, post, report

STUDENTS, SECONDS = 100, 60
# The most steps, the most time, and the stiff method's dearer steps.
COSTLIEST = [{"method": "rk4", "step": 1e-3, "t_end": 2000}, {"t_end": 1e9}, {"method": "stiff", "t_end": 1e9}]


def _student(server: Server, begin: float) -> list[tuple[float, bool, bool]]:
    """Each change is followed by the page's request for the rest, on the page's own rule for when."""
    connection, results = server.connect(), []

    def request(due: float, dragging: bool) -> float:
        time.sleep(max(0, due - time.perf_counter()))
        try:
            drawn = b'"series"' in brotli.decompress(post(connection, popdash_body(dragging)))
        except (OSError, RuntimeError, brotli.error):
            connection.close()
            drawn = False
        # Counted from when it was due, so that a backlog cannot hide.
        results.append((time.perf_counter() - due, drawn, dragging))
        return results[-1][0]

    for due in begin + np.arange(SECONDS):
        if time.perf_counter() > begin + 2 * SECONDS:
            results.append((np.inf, False, True))
            continue
        latency = request(due, dragging=True)
        if (rest := latency + 0.22 + 8 * max(0, latency - 0.04)) < 1:
            request(due + rest, dragging=False)
    return results


def _hog(server: Server, end: float) -> list[float]:
    connection, times = server.connect(), []
    for state in itertools.cycle(COSTLIEST):
        if (began := time.perf_counter()) > end:
            break
        post(connection, popdash_body(False, **state))
        times.append(time.perf_counter() - began)
    return times


def main() -> None:
    with gunicorn("app:server") as server, ThreadPoolExecutor(STUDENTS + 1) as pool:
        begin = time.perf_counter() + 0.5
        hog = pool.submit(_hog, server, begin + SECONDS)
        students = [pool.submit(_student, server, begin + index / STUDENTS) for index in range(STUDENTS)]
        results = np.concatenate([student.result() for student in students])
        costly = hog.result()
    changes, rests = (results[results[:, 2] == dragging, 0] * 1e3 for dragging in (1, 0))
    detail = f"of {results[..., 1].size}; {len(costly)} costly runs took up to {max(costly):.1f} s"
    report("Class of 100: failed requests", float((results[..., 1] == 0).sum()), detail, most=0)
    for share in (50, 95):
        detail = f"{np.percentile(rests, share):.0f} ms for the {len(rests):,} redraws at rest"
        report(f"Class of 100: p{share} of a change, ms", float(np.percentile(changes, share)), detail)
