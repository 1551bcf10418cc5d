"""What differs from one host to the next: the server, its signals, its table of file types and its proxy."""

import mimetypes
import os
import pty
import re
import runpy
import signal
import subprocess
import sys
import tomllib
from contextlib import ExitStack, closing
from http.client import HTTPConnection

import psutil
import pytest
import requests
from dash.testing.wait import until
from packaging.requirements import Requirement

from popdash.cli import main
from popdash.page.settings import Settings
from popdash.web.server.app import create_app
from popdash.web.server.serving import waitress_settings
from tests.support import ROOT, running_server

WAITRESS = """
import socket, waitress
from popdash.web.server.serving import waitress_settings

def application(environ, start_response):
    start_response("200 OK", [("Content-Length", "2")])
    return [b"OK"]

listener = socket.create_server(("127.0.0.1", 0))
print(listener.getsockname()[1], flush=True)
waitress.serve(application, sockets=[listener], **waitress_settings())
"""


def test_waitress_serves_sixty_browsers_that_each_keep_six_connections():
    command = [sys.executable, "-c", WAITRESS]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as server, ExitStack() as stack:
        stack.callback(server.terminate)
        port = int(server.stdout.readline())
        for _ in range(60 * 6):
            connection = stack.enter_context(closing(HTTPConnection("127.0.0.1", port, timeout=10)))
            connection.request("GET", "/")
            assert connection.getresponse().read() == b"OK"


def test_waitress_stays_within_what_select_takes_on_windows():
    assert waitress_settings()["connection_limit"] < 512


def test_files_keep_their_types_whatever_the_system_calls_them(monkeypatch):
    expected = {"js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}
    mimetypes.init()
    for extension in expected:
        monkeypatch.setitem(mimetypes.types_map, f".{extension}", "text/plain")
    client = create_app(Settings()).server.test_client()
    files = re.findall(r'(?:src|href)="(/[^"?]+\.(js|css|svg))', client.get("/").text)
    assert {(extension, client.get(path).mimetype) for path, extension in files} == set(expected.items())


def test_sighup_replaces_the_workers_and_serving_goes_on():
    with running_server(WEB_CONCURRENCY="1") as server:
        workers = psutil.Process(server.pid).children
        assert requests.get(f"{server.url}healthz", timeout=60).ok
        for _ in range(2):
            old = set(workers())
            server.send_signal(signal.SIGHUP)
            until(lambda old=old: old.isdisjoint(workers()), timeout=60)
            assert requests.get(f"{server.url}healthz", timeout=60).ok
    assert server.returncode == 0


def test_closing_the_terminal_stops_the_server():
    window, terminal = pty.openpty()
    command = [sys.executable, "-m", "popdash", "--no-browser", "--port", "0"]
    with subprocess.Popen(command, cwd=ROOT, stdout=terminal, env=os.environ | {"WEB_CONCURRENCY": "1"}) as server:
        os.close(terminal)
        try:
            with open(window) as screen:
                url = next(found[0] for line in screen if (found := re.search(r"http://\S+", line)))
                assert requests.get(f"{url}healthz", timeout=60).ok
            server.send_signal(signal.SIGHUP)  # as the shell does
            assert server.wait(60) == 0
        finally:
            server.terminate()


@pytest.mark.parametrize(("port", "address"), [({}, "127.0.0.1:8000"), ({"PORT": "9000"}, "0.0.0.0:9000")])
def test_plain_gunicorn_keeps_its_documented_address(port, address):
    # Nothing listens here. Any application will do, since the settings come from the folder.
    command = [sys.executable, "-m", "gunicorn", "--print-config", "wsgiref.simple_server:demo_app"]
    environment = {name: value for name, value in os.environ.items() if name != "PORT"} | port
    printed = subprocess.check_output(command, cwd=ROOT, env=environment, text=True)
    settings = dict(re.findall(r"^(\w+) *= (.*)", printed, re.MULTILINE))
    assert (settings["bind"], settings["preload_app"]) == (str([address]), "True")


@pytest.mark.parametrize("file", ["nginx.conf", "kubernetes.yaml"])
def test_a_proxy_lets_the_largest_request_through(file):
    megabytes = re.search(r"body.size:? (\d+)m", (ROOT / "deploy" / file).read_text())[1]
    assert int(megabytes) * 2**20 >= create_app(Settings()).server.config["MAX_CONTENT_LENGTH"]


def test_the_version_is_the_projects(capsys):
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    with pytest.raises(SystemExit) as stop:
        main(["--version"])
    assert (stop.value.code, capsys.readouterr().out) == (0, f"popdash {version}\n")


@pytest.fixture
def pip_arguments():
    return runpy.run_path(ROOT / "scripts" / "pins.py")["pip_arguments"]


@pytest.mark.parametrize(
    ("python", "system", "processor", "pinned"),
    [
        ((3, 11), "linux", "x86_64", True),
        ((3, 14), "darwin", "arm64", True),
        ((3, 15), "linux", "x86_64", False),
        ((3, 13), "darwin", "x86_64", False),
    ],
)
def test_make_run_says_when_it_leaves_the_pins(pip_arguments, capsys, python, system, processor, pinned):
    assert ("requirements.txt" in pip_arguments(python, system, processor)) == pinned
    assert ("no wheels" in capsys.readouterr().err) != pinned


@pytest.mark.parametrize("host", [((3, 10), "linux", "x86_64"), ((3, 14), "darwin", "x86_64")])
def test_make_run_names_a_python_that_works(pip_arguments, host):
    with pytest.raises(SystemExit, match="make PYTHON=python3"):
        pip_arguments(*host)


@pytest.mark.parametrize(
    ("system", "processor", "allowed"),
    [("darwin", "x86_64", "0.62.1"), ("darwin", "arm64", "0.68.1"), ("linux", "x86_64", "0.68.1")],
)
def test_only_an_intel_mac_gets_the_older_numba(system, processor, allowed):
    needs = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    host = {"sys_platform": system, "platform_machine": processor}
    [numba] = [need for need in needs if need.name == "numba" and need.marker.evaluate(host)]
    assert list(numba.specifier.filter(["0.62.1", "0.68.1"])) == [allowed]
