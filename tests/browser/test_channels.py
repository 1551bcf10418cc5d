"""Requests that pile up, fail or are refused."""

import pytest

from tests.browser.driving import downloaded

# Stands between Dash and the network for the next request only.
NEXT_REQUEST = """const fetch = window.fetch;
    window.fetch = (address, options) => { window.fetch = fetch; return %s; };"""


def test_of_three_quick_downloads_none_is_lost(page, downloads):
    page.open().type("p.alpha", "1.25").press("Export")
    buttons = [page.find(f"""[data-action=download][data-argument='"{kind}"']""") for kind in ("csv", "toml", "py")]
    # In one script, so that all three are asked for before any reply can come.
    page.js("arguments[0].forEach((button) => button.click())", buttons)
    page.settle()
    assert len(downloaded(page, downloads, "*.csv").read_text().splitlines()) > 10
    for pattern in ("*.toml", "*.py"):
        assert "1.25" in downloaded(page, downloads, pattern).read_text()


def test_the_page_leaves_fetch_alone_and_shares_only_its_components(page):
    assert "[native code]" in page.open().js("return String(fetch)")
    names = page.js("return Object.keys(popdash)")
    assert "Slider" in names and all(name[0].isupper() for name in names)


@pytest.mark.parametrize(
    "failure", ["Promise.reject(new TypeError('no network'))", "Promise.resolve(new Response('', { status: 502 }))"]
)
def test_a_failed_request_is_made_again_at_once(page, failure):
    page.open("scenario=no-interaction").js(NEXT_REQUEST % failure)
    # Only the channel's deadline uses so long a timer. Without it, the retry must come from Dash's report.
    page.js("const later = setTimeout; window.setTimeout = (run, ms) => (ms >= 20000 ? 0 : later(run, ms))")
    assert page.type("s.x", "2").drawn("series", "Prey")[0] == 2
    assert page.take_console_errors()


@pytest.mark.parametrize(("body", "words"), [("'[]'", "refused"), ("' '.repeat(8e6)", "too large")])
def test_a_refused_request_is_explained_and_the_page_goes_on(page, body, words):
    page.open().js(NEXT_REQUEST % f"fetch(address, {{ ...options, body: {body} }})")
    assert words in page.type("s.x", "2").text(".trouble")
    assert page.type("s.x", "3").drawn("series", "Prey")[0] == 3 and not page.text(".trouble")
    assert page.take_console_errors()
