from tests.browser.driving import downloaded

WHITE, DARK = "rgb(255, 255, 255)", "rgb(26, 32, 41)"


def test_an_exported_figure_is_light_and_carries_its_verdict(page, downloads):
    page.open("method=euler&step=0.05", dark=True).press("Export").click("[aria-label='Phase space as SVG']")
    picture = downloaded(page, downloads, "*phase.svg").read_text()
    assert WHITE in picture and DARK not in picture
    assert "Euler with step 0.05" in picture and "Wrong after" in picture and "Not trusted" in picture
    page.click("dialog[open] .switch input").click("[aria-label='Over time as SVG']")
    assert DARK in downloaded(page, downloads, "*series.svg").read_text()
