"""`make bench` goes on without a peer that this machine cannot have."""

import os
import sys
import zipfile

import pytest

from benchmarks import peers, solve


def write_wheel(folder, name, version):
    about = f"{name}-{version}.dist-info"
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
        wheel.writestr(f"{about}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
        wheel.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr(f"{about}/RECORD", "")


def test_a_peer_comes_as_a_wheel_and_one_without_holds_back_no_other(tmp_path, monkeypatch, capsys):
    offered, site = tmp_path / "offered", tmp_path / "site"
    offered.mkdir()
    write_wheel(offered, "older", "1.0")
    for unbuildable in ("older-2.0.tar.gz", "sourceonly-1.0.tar.gz"):
        (offered / unbuildable).touch()
    settings = {"CONFIG_FILE": os.devnull, "NO_INDEX": "1", "FIND_LINKS": offered, "TARGET": site}
    for name, value in settings.items():
        monkeypatch.setenv(f"PIP_{name}", str(value))

    peers.install(["sourceonly", "older"])

    assert [path.name for path in site.iterdir()] == ["older-1.0.dist-info"]
    [message] = capsys.readouterr().out.splitlines()
    assert message.startswith("sourceonly could not be installed")


@pytest.mark.parametrize("missing", ["antimony", "roadrunner"])
def test_a_missing_peer_skips_its_own_rows_and_says_so(monkeypatch, capsys, missing):
    for module in (missing, "heyoka"):
        monkeypatch.setitem(sys.modules, module, None)  # makes its import fail
    monkeypatch.setattr(solve, "side_by_side", lambda tasks: {"peer": 6.0, "popdash": 2.0})

    solve.compare(solve.CASES[0]._replace(t_end=1))

    rows = [row.partition("times faster than ")[2] for row in capsys.readouterr().out.splitlines()]
    results = {name: rest.split()[0] for name, _, rest in (row.partition("  ") for row in rows)}
    assert results == {
        "solve_ivp RK45": "3",
        "odeint": "3",
        "libRoadRunner": "skipped:",
        "heyoka 1e-6": "skipped:",
        "heyoka 1e-9": "skipped:",
    }
