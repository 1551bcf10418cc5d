"""Run by `make container-check`: the built image, started as its own configuration says, on a read-only root."""

import json
import os
import re
import subprocess
import time
from pathlib import Path

from tests.browser.driving import Page
from tests.support import free_port

ENTER = """root=$1 user=$2; shift 2
mount --bind "$root" "$root" && mount -o remount,bind,ro "$root" && mount --rbind /dev "$root/dev" &&
mount --rbind /proc "$root/proc" && exec chroot --userspec="$user" "$root" "$@"
"""


def test_the_image_serves_the_page(browser):
    config = json.loads(Path(os.environ["IMAGE_JSON"]).read_text())["Docker"]["config"]
    port = free_port()
    inside = ["unshare", "--mount", "sh", "-c", ENTER, "sh", os.environ["IMAGE_ROOT"], config["User"]]
    inside += ["env", "-i", *config["Env"], f"PORT={port}", "NUMBA_DEBUG_CACHE=1"]
    health = [*inside, *config["Healthcheck"]["Test"][1:]]
    assert subprocess.run([*inside, "touch", "/tmp/file"], capture_output=True).returncode
    assert subprocess.run(health, capture_output=True).returncode

    began = time.perf_counter()
    command = [*inside, *config["Cmd"], "--host", "127.0.0.1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as server:
        try:
            log = ""
            while "popdash is at" not in log and (line := server.stdout.readline()):
                log += line
            print(f"\nReady after {time.perf_counter() - began:.1f} s")
            assert subprocess.run(health).returncode == 0, log
            assert "data loaded from" in log, "the loops were not taken from the image's cache"
            assert re.search(r"Uid:\s+10001", Path(f"/proc/{server.pid}/status").read_text())
            page = Page(browser, f"http://127.0.0.1:{port}/").open("model=scavenger")
            assert "Accurate" in page.type("s.x", "33").text(".chip") and page.drawn("series", "Hares")[0] == 33
            for tab in range(len(page.all("[data-tab]"))):
                page.click(f"[data-tab]:nth-child({tab + 1})")
                assert not page.text(".trouble")
            assert browser.get_logs() == []
        finally:
            server.terminate()
        assert server.wait(10) == 0
        assert not re.search("Traceback|ERROR", server.stdout.read())
