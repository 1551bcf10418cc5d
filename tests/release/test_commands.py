"""The commands, flags, settings and routes of release 1.0."""

import csv
import io
import shutil
import subprocess
import sys
from urllib.request import Request, urlopen

import numpy as np
import orjson
import pytest

from popdash.cli import main
from tests.support import DATA, ROOT, free_port, running_server

FLAGS = {
    "": "--host --port --no-browser --models --lessons",
    "run": "--set --start --t-end --method --step --rtol --points --output",
    "fit": """--set --start --column --loss --free --fix-start
        --time --sheet --decimal --date-order --where --unreadable""",
}


@pytest.mark.parametrize("command", FLAGS)
def test_flags_stay(capsys, command):
    with pytest.raises(SystemExit):
        main([*command.split(), "--help"])
    assert set(FLAGS[command].split()) <= set(capsys.readouterr().out.split())


def test_run_keeps_its_output_and_statuses(capsys, tmp_path):
    (tmp_path / "square.txt").write_text("x' = x^2; x(0) = 1")
    arguments = ["run", str(tmp_path / "square.txt"), "--points", "2"]
    assert main([*arguments, "--method", "euler", "--step", "0.5", "--t-end", "0.5"]) == 0
    out, err = capsys.readouterr()
    assert out == "t,x\n0,1\n0.5,1.5\n" and err.startswith("wrong: ")
    assert main(arguments) == 1
    out, err = capsys.readouterr()
    assert len(out.splitlines()) == 3 and err.startswith("unchecked: ")
    with pytest.raises(SystemExit) as usage:
        main([*arguments, "--method", "guess"])
    assert usage.value.code == 2


def test_fit_keeps_its_output(capsys, tmp_path):
    (tmp_path / "growth.txt").write_text("x' = r*x + m; r = 1, m = 1")
    rows = [f"{site};0{day}/02/2020;{2 * 1.5**day:.6f}".replace(".", ",") for site in "ab" for day in range(1, 7)]
    (tmp_path / "counts.csv").write_text("\n".join(["Site;Date;Mice", *rows]))
    reading = [
        "--time",
        "Date",
        "--date-order",
        "day",
        "--decimal",
        ",",
        "--where",
        "Site=a",
        "--unreadable",
        "missing",
    ]
    fitting = ["--column", "x=Mice", "--free", "r", "--set", "m=0", "--fix-start", "--loss", "log"]
    assert main(["fit", str(tmp_path / "growth.txt"), str(tmp_path / "counts.csv"), *reading, *fitting]) == 0
    head, *lines = csv.reader(io.StringIO(capsys.readouterr().out))
    assert head == ["name", "estimate", "low", "high"]
    assert [line[0] for line in lines] == ["r", "m", "x(0)", "cost", "aic"]
    assert [float(line[1]) for line in lines[:3]] == pytest.approx([np.log(1.5), 0, 3], rel=1e-6)


def test_settings_and_routes_stay(tmp_path):
    for kind, sample in (("models", "pond.toml"), ("lessons", "lesson.toml")):
        (tmp_path / kind).mkdir()
        shutil.copy(DATA / "format-1" / sample, tmp_path / kind)
    port = free_port()
    settings = {
        "PORT": str(port),
        "WEB_CONCURRENCY": "1",
        "POPDASH_PREFIX": "/class/",
        "POPDASH_MAX_STEPS": "1234",
        "POPDASH_MODELS": str(tmp_path / "models"),
        "POPDASH_LESSONS": str(tmp_path / "lessons"),
    }
    with running_server(port=None, **settings) as server:
        assert server.url == f"http://127.0.0.1:{port}/class/"
        # A proxy may keep the prefix or strip it.
        for path in ("/class/", "/class/?embed", "/class/healthz", "/", "/healthz"):
            with urlopen(f"http://127.0.0.1:{port}{path}") as response:
                assert response.status == 200
        state = {"model": "pond", "lesson": "lesson", "method": "rk4", "step": 0.001}
        body = {
            "output": "view-reply.data",
            "outputs": {"id": "view-reply", "property": "data"},
            "inputs": [{"id": "view-request", "property": "data", "value": {"action": "open", "state": state}}],
            "changedPropIds": ["view-request.data"],
        }
        request = Request(
            f"{server.url}_dash-update-component", orjson.dumps(body), {"Content-Type": "application/json"}
        )
        with urlopen(request) as response:
            reply = orjson.loads(response.read())["response"]["view-reply"]["data"]
    assert (reply["title"], reply["state"]["lesson"]) == ("Pond", "lesson")
    assert "1,234" in reply["problems"]["step"]


def test_gunicorn_finds_the_server():
    command = [sys.executable, "-m", "gunicorn", "--check-config", "app:server"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
