"""Text that is easily read as something other than what its author meant."""

import pytest

from popdash import PopdashError, parse_model
from popdash.models.editing import text_with_values
from popdash.models.formats.xpp_format import read_ode
from tests.support import rates_at


def test_underscores_group_digits():
    assert parse_model("x' = K*r; K = 1_000_000, r = 0.000_5").params == {"K": 1e6, "r": 5e-4}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x' = θ*x - ϑ*x^2", "θ and ϑ are read as one name"),
        ("x' = ϕ*x; φ = 2", "φ and ϕ are read as one name"),
        ("x' = r*x; r = 0.8 /week", "r is read as a formula in week. If that is a unit"),
        ("x' = -x*y\ndydt = x*y", "write y' = "),
        ("x' = -x; x0 = 10", "write x(0) = "),
    ],
)
def test_a_notice_names_the_cause(text, words):
    assert words in parse_model(text).notices[0]


def test_a_single_letter_is_no_product():
    assert parse_model("x' = a*x; x(0) = 1").notices == ("a has no value, so it is a slider that starts at 1.",)


def test_two_forms_of_a_letter_are_two_names_when_both_are_defined():
    model = parse_model("x' = θ*x - ϑ*x^2; θ = 2, ϑ = 3, x(0) = 2")
    assert (rates_at(model), model.notices) == ([-8], ())
    changed = {"θ": 2, "ϑ": 5}
    assert parse_model(text_with_values(model.equations, changed, model.start)).params == changed


# The values are those that XPPAUT itself gives.
@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("x'=mod(5,-3)", 2),
        ("x'=mod(-5,-3)", -5),
        ("x'=mod(-5,3)", 1),
        ("x'=not(0)>2", 1),
        ("x'=not(0)*3", 3),
        ("x'=b\n!b=x\ninit x=4", 4),
        ("x'=1\nf(u)=atan2(u,1)\ng(u)=erf(u)\nb (x'-eps)", 1),
    ],
)
def test_xppaut_files_mean_what_they_mean_there(text, rate):
    assert rates_at(read_ode(text), x=7) == [rate]


def test_xppaut_options_are_known_by_their_beginning():
    model = read_ode("x'=1\n@ totaltime=3, dt=0.1, dtmax=5")
    assert (model.t_end, model.step) == (3, 0.1)


def test_an_integral_equation_is_named():
    with pytest.raises(PopdashError, match="integral equations"):
        read_ode("u(t)=1+int[.5]{exp(-t)#u}")
