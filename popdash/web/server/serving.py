"""The production server: gunicorn, or waitress on Windows."""

import errno
import math
import os
import signal
import socket
import sys
import threading
import webbrowser
from pathlib import Path
from typing import Any

from popdash.errors import PopdashError
from popdash.page.settings import Settings, whole_number

THREADS = 4  # for each worker
_MOST_WORKERS = 8  # each holds its own compiled code, and a class needs no more
_BACKLOG = 2048  # connections that may wait, as when a whole class opens the page at once
_IDLE_SECONDS = 20  # for which a browser's unused connection is kept
# A browser holds up to six. Waitress watches them with select(), which in Python on Windows fails beyond 512.
_WAITRESS_CONNECTIONS = 500
_BROWSER_DELAY = 0.5  # seconds
# Where Linux keeps a container's quota of CPU time and the period it applies to: cgroups 2, then cgroups 1.
_QUOTA_FILES = (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"])


def cpu_limit(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """The cores this process may use: a container's quota if it has one."""
    cores = os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    for names in _QUOTA_FILES:
        try:
            text = " ".join((cgroup / name).read_text() for name in names)
            quota, period = map(int, text.split())
        except (OSError, ValueError):  # no such file, or "max" for no quota
            continue
        if quota > 0:
            return min(cores, math.ceil(quota / period))
    return cores


def gunicorn_settings() -> dict[str, Any]:
    return {
        "workers": whole_number(os.environ, "WEB_CONCURRENCY", min(cpu_limit(), _MOST_WORKERS)),
        # The loops release the GIL, so one costly run does not hold up a worker's other visitors.
        "worker_class": "gthread",
        "threads": THREADS,
        "preload_app": True,
        "keepalive": _IDLE_SECONDS,
        "graceful_timeout": 5,
        # With these two, nothing is written to disk.
        "control_socket_disable": True,
        "worker_tmp_dir": "/dev/shm" if os.access("/dev/shm", os.W_OK) else None,
    }


def waitress_settings() -> dict[str, Any]:
    return {
        "threads": 2 * THREADS,  # there is only one process
        "backlog": _BACKLOG,
        # At the limit newcomers wait for an idle connection to be closed, so those are looked for every second.
        "connection_limit": _WAITRESS_CONNECTIONS,
        "channel_timeout": _IDLE_SECONDS,
        "cleanup_interval": 1,
    }


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=_BACKLOG)
    except (OSError, OverflowError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            problem = f"Port {port} is already in use. Stop what uses it, or choose another: --port {port + 1}"
        else:
            problem = f"Cannot listen on {host}, port {port}: {error}. Choose another --host or --port."
        raise PopdashError(problem) from None


def _run_gunicorn(application: Any, listener: socket.socket) -> None:
    from gunicorn.app.base import BaseApplication

    started_in_terminal = sys.stdout.isatty()

    def stop_if_terminal_closed(arbiter: Any) -> None:
        """SIGHUP asks for new workers, but a closing window sends it too, and should leave no server behind."""
        if started_in_terminal and not sys.stdout.isatty():
            signal.raise_signal(signal.SIGTERM)

    # Gunicorn loads its settings again on SIGHUP, and a socket can be handed over only once.
    settings = gunicorn_settings() | {
        "bind": f"fd://{listener.detach()}",
        "loglevel": "warning",
        "on_reload": stop_if_terminal_closed,
    }

    class Server(BaseApplication):
        def load_config(self) -> None:
            for name, value in settings.items():
                self.cfg.set(name, value)

        def load(self) -> Any:
            return application

    Server().run()


def _host_in_address(host: str) -> str:
    if host in ("0.0.0.0", "::"):  # every interface, which is no address to visit
        return "localhost"
    return f"[{host}]" if ":" in host else host


def serve(settings: Settings, host: str, port: int, open_browser: bool) -> None:
    listener = _listen(host, port)
    print("Preparing the solver. The first start takes some seconds.", flush=True)
    from popdash.web.server.app import create_app
    from popdash.web.server.warmup import warm_up

    application = warm_up(create_app(settings)).server
    address = f"http://{_host_in_address(host)}:{listener.getsockname()[1]}{settings.prefix}"
    print(f"popdash is at {address} (Ctrl+C stops it)", flush=True)
    if open_browser:
        # Later than the fork, and on a thread, since a text browser would block.
        opener = threading.Timer(_BROWSER_DELAY, webbrowser.open, [address])
        opener.daemon = True
        opener.start()
    if sys.platform == "win32":
        import waitress

        waitress.serve(application, sockets=[listener], **waitress_settings())
    else:
        _run_gunicorn(application, listener)
