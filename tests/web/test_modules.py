"""How the browser's modules are served."""

import posixpath
import re
import shutil

import brotli
import pytest

from popdash.page.settings import Settings
from popdash.web.server.app import create_app
from popdash.web.server.modules import Modules
from popdash.web.server.warmup import warm_up
from tests.support import ROOT


@pytest.fixture(scope="module")
def app():
    return create_app(Settings(prefix="/popdash/"))


def entry_point(page):
    return re.search(r'<script type="module" src="([^"]+)"', page)[1]


def preloaded(page):
    return set(re.findall(r'"modulepreload" href="([^"]+)"', page))


def test_the_page_preloads_exactly_what_its_entry_point_imports(app):
    client = app.server.test_client()
    page = client.get("/popdash/").text
    imported, unread = set(), [entry_point(page)]
    while unread:
        address = unread.pop()
        response = client.get(address)
        assert response.status_code == 200 and response.mimetype == "text/javascript", address
        names = re.findall(r'^(?:import|\}) .*"(\.[^"]+)";$', response.text, re.MULTILINE)
        found = {posixpath.normpath(posixpath.join(posixpath.dirname(address), name)) for name in names}
        unread += found - imported
        imported |= found
    assert imported and imported == preloaded(page)
    assert not re.search(r'/assets/[^"]*\.js', page)


def test_a_change_to_one_module_gives_all_of_them_new_addresses(tmp_path):
    copy = shutil.copytree(ROOT / "assets", tmp_path / "assets")
    before = Modules.read(copy)
    # Replicas must agree, wherever and whenever they were installed.
    assert before.version == Modules.read(ROOT / "assets").version
    with (copy / "state" / "store.js").open("a") as module:
        module.write("// changed\n")
    old, new = before.tags("/"), Modules.read(copy).tags("/")
    assert entry_point(old) != entry_point(new)
    assert preloaded(old) and preloaded(old).isdisjoint(preloaded(new))


def test_another_version_or_an_unknown_module_is_refused_but_not_for_good(app):
    client = app.server.test_client()
    folder = posixpath.dirname(entry_point(client.get("/").text))
    for address in ("/popdash/modules/0123456789ab/main.js", f"{folder}/none.js", f"{folder}/../base.css"):
        response = client.get(address)
        assert response.status_code == 404 and response.cache_control.no_store


def test_no_visitor_waits_for_a_script_to_be_compressed(app, monkeypatch):
    client = warm_up(app).server.test_client()
    page = client.get("/").text
    monkeypatch.setattr(brotli, "compress", lambda *_, **__: pytest.fail("compressed on demand"))
    addresses = re.findall(r'(?:src|href)="([^"]+\.js)"', page)
    encodings = [client.get(address, headers={"Accept-Encoding": "br"}).content_encoding for address in addresses]
    assert encodings[addresses.index(entry_point(page))] == "br"
