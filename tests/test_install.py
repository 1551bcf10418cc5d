"""The product as it is installed and started."""

import re
import socket
import subprocess
import sys
import sysconfig
import tarfile
import zipfile

import pytest
import requests

from popdash.web.server.guards import callback_body
from tests.support import ROOT, running_server


def assert_serves_the_styled_page(url):
    page = requests.get(url, timeout=60).text
    style = re.search(r'href="/([^"]*page\.css[^"]*)"', page)[1]
    assert ".slider" in requests.get(url + style, timeout=10).text
    modules = re.findall(r'"/(modules/[^"]+)"', page)
    assert modules and all(requests.get(url + module, timeout=10).ok for module in modules)
    body = callback_body("view", {"action": "open", "link": ""})
    reply = requests.post(f"{url}_dash-update-component", json=body, timeout=60).json()
    assert len(reply["response"]["view-reply"]["data"]["figures"]) == 3


def test_the_wheel_holds_everything_and_serves_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--no-isolation", "-o", tmp_path, ROOT], check=True, capture_output=True
    )
    wheel = next(tmp_path.glob("*.whl"))
    names = set(zipfile.ZipFile(wheel).namelist())
    assets = {f"popdash/web/{path.relative_to(ROOT).as_posix()}" for path in (ROOT / "assets").rglob("*.*")}
    assert assets == {name for name in names if name.startswith("popdash/web/assets/")}
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as sdist:
        assert not [name for name in [*names, *sdist.getnames()] if "node_modules" in name]
    assert {path.relative_to(ROOT).as_posix() for path in (ROOT / "popdash").rglob("*.toml")} <= names

    site = tmp_path / "site"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-index", "-t", site, wheel], check=True
    )
    # -S keeps the editable install of the checkout out of reach.
    command = (sys.executable, "-S", site / "bin" / "popdash")
    with running_server(command=command, cwd=tmp_path, PYTHONPATH=f"{site}:{sysconfig.get_path('purelib')}") as server:
        assert server.url.startswith("http://127.0.0.1:")
        assert_serves_the_styled_page(server.url)


def test_gunicorn_serves_app_py():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        command = [sys.executable, "-m", "gunicorn", "--bind", f"fd://{listener.fileno()}", "app:server"]
        with subprocess.Popen(command, cwd=ROOT, pass_fds=[listener.fileno()]) as process:
            try:
                assert_serves_the_styled_page(f"http://127.0.0.1:{listener.getsockname()[1]}/")
            finally:
                process.terminate()
        assert process.returncode == 0


def test_a_busy_port_gets_a_clear_message(capsys):
    from popdash.cli import main

    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["--no-browser", "--port", str(taken.getsockname()[1])]) == 1
    assert "already in use" in capsys.readouterr().err


@pytest.mark.parametrize("module", ["dash", "flask"])
def test_the_library_does_not_import_the_web_stack(module):
    code = f"import sys, popdash; sys.exit({module!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0
