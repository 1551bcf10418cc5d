from importlib.resources import files

import pytest
from selenium.webdriver import ActionChains, Keys

AXE = next(files("selenium_axe_python").rglob("axe.min.js")).read_text()
RUN = """axe.run().then(({ violations }) => arguments[0](violations
    .filter(({ impact }) => ["serious", "critical"].includes(impact))
    .map(({ id, nodes }) => `${id}: ${nodes.slice(0, 3).map((node) => node.html.slice(0, 150))}`)))"""


def violations(page):
    page.js("return Boolean(window.axe)") or page.js(AXE)
    return page.driver.execute_async_script(RUN)


@pytest.mark.parametrize("dark", [False, True])
def test_axe_finds_nothing_serious_on_any_tab_or_dialog(page, dark):
    page.open("model=rosenzweig-macarthur&lesson=cycles&method=euler&step=5&pins=p.K:0.2", dark=dark)
    assert violations(page.press("Play").press("Pause").click(".chip summary")) == []
    assert violations(page.press("Accuracy")) == violations(page.press("Bifurcation")) == []
    assert violations(page.press("Data").press("Hares and lynx").settle()) == []
    for label in ("Lessons", "Share", "Export", "Edit equations", "Paste"):
        assert violations(page.press(label)) == [], label
        page.press("Close")
    assert violations(page.click("[aria-label$='in numbers']")) == []
    # Competitors never cycle, so their map is quick to draw.
    assert violations(page.open("model=competition&tab=bifurcation&map=a21", dark=dark)) == []
    assert page.text("[data-figure=map] .legend")


def test_the_keyboard_reaches_everything_with_visible_focus(page):
    page.open()
    reached = []
    for _ in range(60):
        ActionChains(page.driver).send_keys(Keys.TAB).perform()
        focused = page.driver.switch_to.active_element
        if focused.tag_name == "body":
            break
        assert focused.accessible_name and focused.value_of_css_property("outline-style") != "none"
        reached.append(focused)
    assert {each for each in page.all("button, select, input, summary") if each.is_displayed()} <= set(reached)
    page.slider("p.alpha").send_keys(Keys.RIGHT)
    assert page.settle().state["p.alpha"] == 1.01


def test_a_figure_has_a_summary_and_its_numbers(page):
    page.open("scenario=no-interaction")
    assert "ending at 54.6" in page.plot("series").get_attribute("aria-label")
    assert "10\t54.598" in page.click("[aria-label='Over time in numbers']").text("dialog table")
