def test_a_wrong_run_is_shaded_explained_and_fixed_with_one_click(page):
    assert "Accurate to" in page.open().text(".chip")
    page.choose("method", "euler").type("step", "0.1")
    assert "Wrong after" in page.text(".chip") and "Not trusted" in page.text("[data-figure=series] .legend")
    assert "drifts" in page.click(".chip.wrong summary").text(".chip.wrong .popover")
    assert "Accurate to" in page.click(".popover .fix").text(".chip")


def test_the_log_axis_has_a_verdict_of_its_own(page):
    page.open("scenario=hare-crash&method=rk4&log=0")
    assert "Accurate to" in page.text(".chip") and "Not biology" in page.text(".chip")
    assert "orders of magnitude" in page.click("input[name=log]").text(".headline")
    assert page.click(".headline .fix").drawn("series", "Hares")[-1] < -891


def test_the_halving_table_shows_the_published_ratios(page):
    page.open("scenario=no-interaction").press("Accuracy")
    shown = page.text("[data-region=halving]")
    assert all(ratio in shown for ratio in ("13.5568", "14.7249", "15.3482", "18.0676", "17.0196", "16.5046"))
    assert "exact solution" in page.text("[data-region=basis]") and len(page.all(".js-plotly-plot")) == 7
    assert "round-off" in page.choose("halve", "rk45").text("[data-region=halving]")
    assert "R(z) = 1 + z + z²/2 + z³/6," in page.click("input[value=rk23]").text("[data-region=tableaux]")
