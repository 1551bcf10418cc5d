from selenium.webdriver import Keys


def test_names_are_typed_on_the_page_stay_text_and_outlast_reset(page):
    page.open("model=scavenger").press("Edit equations").press("Names and units")
    page.find("input[name='l.x']").send_keys("Cats & dogs")
    page.find("input[name='l.y']").send_keys("<b>P. aurelia")
    page.find("input[name='time_unit']").send_keys("years", Keys.ENTER)
    page.wait_for("aside", "Cats & dogs")
    page.settle().press("Reset").reload()
    assert "<b>P. aurelia" in page.text("[data-figure=series] .legend") and not page.all(".page b")
    assert "(years)" in page.text("[data-name=t_end]")
    assert page.find("[data-figure=series] .xtitle").text == "Time (years)"
