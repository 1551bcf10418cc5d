"""Guards, headers and delivery."""

import gzip
import re
import threading
from unittest import mock

import brotli
import orjson
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from popdash import PopdashError
from popdash.page.link import read_link
from popdash.page.settings import Settings
from popdash.solvers.budget import Memory, Turnstile, limited
from popdash.web.requests import ACTIONS, log
from popdash.web.server.app import create_app
from popdash.web.server.guards import callback_body
from popdash.web.server.serving import cpu_limit
from tests.support import ask, simulate, text_of

URL = "/_dash-update-component"
GOOD = callback_body("view", {"action": "view", "state": {}})
JSON = {"Content-Type": "application/json"}
anything = st.recursive(
    st.none() | st.booleans() | st.floats(allow_nan=False, allow_infinity=False) | st.text("ax,1.-e=&", max_size=6),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["series", "xaxis", "a"]), inner),
    max_leaves=4,
)


@pytest.fixture(scope="module")
def client():
    return create_app(Settings(prefix="/popdash/")).server.test_client()


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"[]",
        b"\xff",
        b"[" * 100_000,
        b"[" + b"[]," * 1_000_000 + b"[]]",
        orjson.dumps(GOOD).replace(b'"state":{}', b'"state":{"t_end":NaN}'),
        orjson.dumps({**GOOD, "output": "nowhere.data"}),
        orjson.dumps({**GOOD, "inputs": [[]]}),
        orjson.dumps({**GOOD, "inputs": GOOD["inputs"] * 2}),
        orjson.dumps({**GOOD, "outputs": 7}),
        orjson.dumps({**GOOD, "changedPropIds": None}),
        orjson.dumps({**GOOD, "state": [None]}),
        orjson.dumps(GOOD).replace(b'"state":{}', b'"state":' + b"[" * 20 + b"]" * 20),
    ],
    ids=range(13),
)
def test_a_malformed_body_is_refused(client, body):
    assert client.post(URL, data=body, headers=JSON).status_code == 400


def test_keys_that_a_later_dash_may_add_are_let_through(client):
    [given_input] = callback_body("errand", {"action": "text", "ticket": 7})["inputs"]
    body = {**callback_body("errand", None), "inputs": [{**given_input, "new": 1}], "newer": {"key": [1]}}
    reply = client.post(URL, json=body).json["response"]["errand-reply"]["data"]
    assert reply["ticket"] == 7 and "alpha" in reply["text"]


def test_dashs_streams_stay_closed(client):
    for key in ("streamDownlink", "streamCancel"):
        assert client.post(URL, json={**GOOD, key: {}}).status_code == 403


@settings(max_examples=200)
@given(st.data())
def test_no_body_gives_a_server_error(client, data):
    body = callback_body("errand", {})
    part = data.draw(st.sampled_from([body, body["outputs"], body["inputs"][0]]))
    key = data.draw(st.sampled_from([*part, "state", "streamConnection", "new"]))
    if data.draw(st.booleans()):
        part[key] = data.draw(anything)
    else:
        part.pop(key, None)
    assert client.post(URL, json=body).status_code in (200, 400)


def test_an_oversized_or_compressed_body_is_refused(client):
    assert client.post(URL, data=b" " * 8_000_000, headers=JSON).status_code == 413
    packed = gzip.compress(orjson.dumps(GOOD))
    assert client.post(URL, data=packed, headers={**JSON, "Content-Encoding": "gzip"}).status_code == 400


@pytest.mark.parametrize(
    "path", ["/_dash-component-suites/os/path.js", "/_dash-component-suites/dash/no.js", "/assets/no"]
)
def test_unknown_files_are_not_found(client, path):
    assert client.get(path).status_code == 404


@settings(max_examples=150)
@given(st.data())
def test_no_value_reaches_a_fault(library, data):
    keys = st.sampled_from([*read_link("", library)[0].flat(), "equations"])
    screen = st.dictionaries(st.sampled_from(["zoom", "hidden", "dark"]), anything)
    request = data.draw(
        st.dictionaries(st.sampled_from(["link", "kind", "content", "name", "job"]), anything, max_size=2)
    )
    action = data.draw(st.sampled_from(list(ACTIONS)))
    state = data.draw(st.dictionaries(keys, anything, max_size=2))
    with mock.patch.object(log, "exception") as fault:
        reply = ask(library, action, data.draw(screen), state=state, **request)
    assert not fault.called and orjson.dumps(reply)


def test_a_fault_is_logged_and_answered(library):
    with mock.patch.dict(ACTIONS, view=lambda request: 1 / 0), mock.patch.object(log, "exception") as fault:
        assert "a fault of its own" in ask(library)["error"]
    assert fault.called


def test_the_costliest_run_stops_at_its_budget_and_says_so(library):
    assert "it spent" in text_of(ask(library, state={"t_end": 1e9})["regions"]["headline"])


def test_large_runs_take_turns_while_small_ones_pass():
    turnstile = Turnstile()
    turnstile.enter()
    waiting = threading.Thread(target=turnstile.enter)
    waiting.start()
    with limited(memory=Memory(1e8, turnstile)):
        assert simulate("x' = 1", method="rk4", step=0.01).t[-1] == 20
        with pytest.raises(PopdashError, match="busy"):
            simulate("x' = 1", method="rk4", step=2e-5)
    turnstile.leave()
    waiting.join()


def test_headers_protect_the_page_but_allow_a_frame(client):
    response = client.get("/popdash/")
    policy = response.headers["Content-Security-Policy"]
    assert "default-src 'self'" in policy and "unsafe-eval" not in policy and "frame-ancestors" not in policy
    assert "X-Frame-Options" not in response.headers and '"ui":false' in response.text


def test_scripts_are_compressed_and_cached_under_the_prefix(client):
    addresses = re.findall(r'(?:<script[^>]* src|"modulepreload" href)="([^"]+)"', client.get("/").text)
    assert any("plotly" in address for address in addresses) and any("store.js" in address for address in addresses)
    for address in addresses:
        with client.get(address, headers={"Accept-Encoding": "gzip, br"}) as response, client.get(address) as plain:
            assert address.startswith("/popdash/") and "immutable" in response.headers["Cache-Control"]
            assert len(plain.data) < 1000 or brotli.decompress(response.data) == plain.data


@pytest.mark.parametrize(
    "files", [{"cpu.max": "50000 100000"}, {"cpu/cpu.cfs_quota_us": "1000", "cpu/cpu.cfs_period_us": "1000"}]
)
def test_workers_follow_the_containers_quota(tmp_path, files):
    (tmp_path / "cpu").mkdir()
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    assert cpu_limit(tmp_path) == 1


def test_a_bad_setting_is_named():
    with pytest.raises(PopdashError, match="POPDASH_MAX_STEPS"):
        Settings.from_environment({"POPDASH_MAX_STEPS": "many"})
