"""Servers that come and go under a visitor's hand."""

import shutil
import subprocess
from contextlib import contextmanager

import numpy as np
import pytest
import requests
from dash.testing.wait import until

from tests.browser.driving import Page
from tests.support import ROOT, free_port, running_server

REPLICA = {"POPDASH_PREFIX": "/popdash/", "WEB_CONCURRENCY": "1"}


def answers(url):
    try:
        return requests.get(url, timeout=30).ok
    except requests.ConnectionError:
        return False


@contextmanager
def nginx(folder, ports):
    """The shipped configuration, with loopback addresses in place of the Compose names."""
    port, site = free_port(), (ROOT / "deploy" / "nginx.conf").read_text()
    for name, address in zip(("replica-1:8050", "replica-2:8050", "8080"), (*ports, port), strict=True):
        site = site.replace(name, f"127.0.0.1:{address}")
    scratch = " ".join(f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    log = f"log_format who '$request_method $upstream_addr'; access_log {folder}/access.log who;"
    main = f"daemon off; master_process off; pid {folder}/pid; events {{}} http {{ {scratch} {log} {site} }}"
    (folder / "nginx.conf").write_text(main)
    program = shutil.which("nginx") or "/usr/sbin/nginx"
    with subprocess.Popen([program, "-e", folder / "error.log", "-c", folder / "nginx.conf"]) as process:
        try:
            until(lambda: answers(f"http://127.0.0.1:{port}/popdash/healthz"), timeout=30)
            yield f"http://127.0.0.1:{port}/popdash/"
        finally:
            process.terminate()


def test_two_replicas_share_a_visitor_and_one_may_stop_in_mid_drag(browser, tmp_path):
    ports = free_port(), free_port()
    with (
        running_server(ports[0], **REPLICA) as first,
        running_server(ports[1], **REPLICA),
        nginx(tmp_path, ports) as url,
    ):
        browser.get_logs()
        page = Page(browser, url).open("scenario=no-interaction")
        slider = page.slider("p.alpha")
        with page.dragging(slider, -20, moves=20):
            page.settle()
            assert all(f"POST 127.0.0.1:{port}" in (tmp_path / "access.log").read_text() for port in ports)
            first.terminate()
            for step in range(20):
                page.mouse("mouseMoved", slider.rect["x"] + 40 - step, slider.rect["y"] + 10)
        alpha = page.settle().state["p.alpha"]
        assert first.wait(10) == 0
        assert page.drawn("series", "Prey")[-1] == pytest.approx(np.exp(10 * alpha), rel=1e-5)
        assert page.type("s.x", "2").drawn("series", "Prey")[0] == 2
        assert not page.text(".trouble") and browser.get_logs() == []


def test_the_page_says_when_the_server_is_gone_and_recovers_by_itself(browser):
    port = free_port()
    with running_server(port, WEB_CONCURRENCY="1") as server:
        page = Page(browser, server.url).open()
    page.find("input[name='s.x']").send_keys("5\n")
    page.wait_for(".trouble", "not answering")
    assert "Out of date" in page.text(".figure")
    with running_server(port, WEB_CONCURRENCY="1"):
        assert page.settle().drawn("series", "Prey")[0] == 205
        assert not page.text(".trouble")
