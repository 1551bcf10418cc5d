"""The page in the windows that a class brings, and in older browsers."""

import re

import pytest

from tests.browser.driving import Page
from tests.support import ROOT

# In pixels, inside the axes. Below this, neighbouring peaks run together and ticks run out.
LEAST_WIDTH, LEAST_HEIGHT = 150, 140
LESSON = "lesson=capacity&model=logistic-prey"


def inside_axes(figure):
    return f"[data-figure='{figure}'] .nsewdrag"


def assert_usable(page, figures, at_first_sight):
    room = page.js("return document.querySelector('main').getBoundingClientRect().bottom")
    for figure in figures:
        box = page.js("return arguments[0].getBoundingClientRect().toJSON()", page.find(inside_axes(figure)))
        assert box["width"] >= LEAST_WIDTH and box["height"] >= LEAST_HEIGHT, figure
        if figure in at_first_sight:
            assert box["bottom"] <= room, figure
    assert page.js("return [...document.querySelectorAll('html, main')].every((e) => e.scrollWidth <= e.clientWidth)")


@pytest.mark.parametrize(
    ("size", "link", "at_first_sight"),
    [
        ((844, 390), "", ["series"]),
        ((667, 375), "", ["series"]),
        ((390, 664), "", ["series"]),
        ((390, 664), LESSON, ["series"]),
        ((820, 1180), "", ["series", "phase", "stability"]),
        ((1024, 768), "", ["series", "phase", "stability"]),
    ],
)
def test_phones_and_tablets_have_usable_plots(page, size, link, at_first_sight):
    assert_usable(page.open(link, size), ["series", "phase", "stability"], at_first_sight)


def test_a_low_projector_has_usable_plots(page):
    page.open(size=(1280, 720)).press("Present")
    assert_usable(page, ["series", "phase", "stability"], ["series", "phase", "stability"])


def test_a_frame_in_a_course_page_has_usable_plots(page):
    framed = Page(page.browser, f"{page.url}?embed").open(size=(900, 560))
    assert_usable(framed, ["series", "phase"], ["series", "phase"])


@pytest.mark.parametrize(("finger", "mode"), [(True, False), (False, "zoom")])
def test_a_finger_scrolls_where_a_mouse_zooms(page, finger, mode):
    page.driver.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": finger})
    try:
        page.open(size=(844, 390))
        assert page.js("return arguments[0]._fullLayout.dragmode", page.plot("series")) == mode
    finally:
        page.driver.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": False})


def test_only_an_old_browser_is_told_to_update(page):
    notice = page.open().find(".old-browser")
    assert not notice.is_displayed()
    # An old browser skips the rule that tests for newer features.
    page.js("""for (const sheet of document.styleSheets) {
        const index = [...sheet.cssRules].findIndex((rule) => rule.conditionText?.includes(":has("));
        if (index >= 0) sheet.deleteRule(index);
    }""")
    assert notice.is_displayed() and "15.4" in notice.text


def test_nothing_is_used_that_came_after_ios_15():
    later = re.compile(
        r"light-dark\(|color-mix\(|@container|\dcq[whib]\b|subgrid|AbortSignal\.(timeout|any)|CompressionStream"
        r"|requestIdleCallback|\(\?<[=!]|\.to(Sorted|Reversed|Spliced)\(|showPopover"
    )
    sources = [path for path in (ROOT / "assets").rglob("*") if path.suffix in (".css", ".js")]
    assert sources
    assert {path.name: found[0] for path in sources if (found := later.search(path.read_text()))} == {}
