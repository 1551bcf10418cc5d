"""Servers that come and go under a visitor's hand."""

import shutil
import socket
import struct
import subprocess
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import BaseRequestHandler, UDPServer
from urllib.request import Request, urlopen

import numpy as np
import pytest
import requests
from dash.testing.wait import until

from tests.browser.driving import Page
from tests.support import ROOT, free_port, running_server

REPLICA = {"POPDASH_PREFIX": "/popdash/", "WEB_CONCURRENCY": "1"}
HOSTS = ("127.0.0.1", "127.0.0.2")  # both are loopback


def answers(url):
    try:
        return requests.get(url, timeout=30).ok
    except requests.ConnectionError:
        return False


@contextmanager
def name_server(hosts):
    """Stands in for Docker's: answers any question with the addresses now in `hosts` (RFC 1035, section 4.1)."""

    class Handler(BaseRequestHandler):
        def handle(self):
            query, sender = self.request
            addresses = [socket.inet_aton(host) for host in hosts]
            header = query[:2] + struct.pack("!5H", 0x8180, 1, len(addresses), 0, 0)
            # The name in the question, type A, class IN, a life of 600 s, and four bytes to follow.
            record = struct.pack("!3HIH", 0xC00C, 1, 1, 600, 4)
            records = b"".join(record + address for address in addresses)
            sender.sendto(header + query[len(header) :] + records, self.client_address)

    with UDPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()


def replica(host, port):
    return running_server(port, command=(sys.executable, "-m", "popdash", "--host", host), **REPLICA)


@contextmanager
def nginx(folder, resolver, replica_port):
    """The shipped configuration, with our own name server and ports."""
    port, site = free_port(), (ROOT / "deploy" / "nginx.conf").read_text()
    ours = {
        "resolver 127.0.0.11": f"resolver {resolver}",
        ":8050;": f":{replica_port};",
        " 8080;": f" 127.0.0.1:{port};",
    }
    for shipped, replacement in ours.items():
        assert shipped in site
        site = site.replace(shipped, replacement)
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
    port = free_port()
    with (
        replica(HOSTS[0], port) as first,
        replica(HOSTS[1], port),
        name_server(HOSTS) as resolver,
        nginx(tmp_path, resolver, port) as url,
    ):
        browser.get_logs()
        page = Page(browser, url).open("scenario=no-interaction")
        slider = page.slider("p.alpha")
        with page.dragging(slider, -20, moves=20):
            page.settle()
            assert all(f"POST {host}:{port}" in (tmp_path / "access.log").read_text() for host in HOSTS)
            first.terminate()
            for step in range(20):
                page.mouse("mouseMoved", slider.rect["x"] + 40 - step, slider.rect["y"] + 10)
        alpha = page.settle().state["p.alpha"]
        assert first.wait(10) == 0
        assert page.drawn("series", "Prey")[-1] == pytest.approx(np.exp(10 * alpha), rel=1e-5)
        assert page.type("s.x", "2").drawn("series", "Prey")[0] == 2
        assert not page.text(".trouble") and browser.get_logs() == []


def test_nginx_follows_a_replica_to_a_new_address(tmp_path):
    port, hosts = free_port(), [HOSTS[0]]
    with (
        replica(HOSTS[0], port) as old,
        replica(HOSTS[1], port),
        name_server(hosts) as resolver,
        nginx(tmp_path, resolver, port) as url,
    ):
        old.terminate()
        old.wait(30)
        assert not answers(f"{url}healthz")
        hosts[0] = HOSTS[1]
        until(lambda: answers(f"{url}healthz"), timeout=30)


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


@contextmanager
def faulty_proxy(url, faults):
    """Passes requests on. While `faults` holds any, a callback gets the next in place of its reply: (length, body)."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            sent = self.rfile.read(int(self.headers.get("Content-Length", 0))) or None
            with urlopen(Request(url + self.path[1:], sent, {"Content-Type": "application/json"})) as response:
                body, kind = response.read(), response.headers["Content-Type"]
            length, body = faults.pop() if sent and faults else (len(body), body)
            self.send_response(200)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", length)
            self.end_headers()
            self.wfile.write(body)

        do_POST = do_GET

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as proxy:
        threading.Thread(target=proxy.serve_forever).start()
        try:
            yield f"http://127.0.0.1:{proxy.server_port}/"
        finally:
            proxy.shutdown()


@pytest.mark.parametrize("fault", [(6, b"<html>"), (1000, b'{"multi": ')], ids=["no JSON", "broken off"])
def test_a_reply_that_cannot_be_read_is_asked_for_again(browser, server, fault):
    faults = []
    with faulty_proxy(server.url, faults) as url:
        page = Page(browser, url).open()
        # The channel's long deadline is switched off, so only noticing the broken reply can bring the redraw.
        page.js("""const real = window.setTimeout;
            window.setTimeout = (task, ms, ...rest) => (ms >= 10000 ? 0 : real(task, ms, ...rest));""")
        faults.append(fault)
        assert page.type("s.x", "35").drawn("series", "Prey")[0] == 35 and not faults
        assert page.take_console_errors()
