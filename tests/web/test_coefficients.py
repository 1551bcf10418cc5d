import pytest

from popdash.web.panels.coefficients import tables_among

PLACES = [(row, column) for row in (1, 2, 3) for column in (1, 2, 3)]


@pytest.mark.parametrize("pattern", ["a{}{}", "alpha_{}{}", "α_{}_{}"])
def test_a_table_is_recognised_from_its_names(pattern):
    cells = {place: pattern.format(*place) for place in PLACES}
    assert list(tables_among(["r1", "K", *cells.values()]).values()) == [cells]


def test_only_the_diagonal_may_be_missing():
    names = [f"a{row}{column}" for row, column in PLACES if row != column]
    assert list(tables_among(names)) == ["a"]
    assert tables_among(names[1:]) == tables_among(["a12", "a21"]) == tables_among(["LD51", "k11"]) == {}
