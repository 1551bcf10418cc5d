import pytest

from tests.browser.driving import Page, chromium
from tests.support import running_server


@pytest.fixture(scope="session")
def server():
    with running_server() as process:
        yield process


@pytest.fixture(scope="session")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="session")
def browser(downloads):
    with chromium(downloads) as started:
        yield started


@pytest.fixture
def page(browser, server, downloads):
    """Every test also checks that the console stays clean and that nothing comes from another host."""
    browser.get_logs()
    # A file from an earlier test must not pass for this one's.
    for path in downloads.iterdir():
        path.unlink()
    opened = Page(browser, server.url)
    yield opened
    loaded = opened.js("localStorage.clear(); return performance.getEntriesByType('resource').map((e) => e.name)")
    assert any(name.startswith(server.url) for name in loaded)
    assert [name for name in loaded if not name.startswith((server.url, "blob:", "data:"))] == []
    assert browser.get_logs() == []
