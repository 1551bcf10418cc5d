import math

import orjson
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from popdash import PopdashError, parse_model
from popdash.models.editing import text_with_values
from popdash.models.language.notices import NoticeKind
from tests.support import ask, rates_at


def test_helpers_and_values_in_any_order():
    model = parse_model("""
        # Rosenzweig-MacArthur
        x(0) = 0.05, y(0) = 0.02
        x' = r*x*(1 - x/K) - eaten(x)*y
        dy/dt = e*eaten(x)*y - m*y
        eaten(x) = a*x/(1 + a*h*x)
        r = 0.5, K = 0.1, a = 5, h = 3, e = 0.5, m = 0.05
    """)
    eaten = 0.25 / 1.75
    assert model.species == ("x", "y")
    assert rates_at(model) == pytest.approx([0.0125 - eaten * 0.02, 0.01 * eaten - 0.001])
    assert model.notices == ()


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("-x^2", -9),
        ("2^3^2", 512),
        ("x**-1", 1 / 3),
        ("8/4/2", 1),
        ("8 - 4 - 2", 2),
        ("heav(0) + heav(-1e-9)", 1),
        ("mod(-1, x)", 2),
        ("ln(x) - log(x) + log10(1000)", 3),
        ("min(1,x) + max(1,5)", 6),
        ("cos(pi) + t", -1),
    ],
)
def test_arithmetic(expression, value):
    assert rates_at(parse_model(f"x' = {expression}\nx(0) = 3")) == pytest.approx([value])


def test_names_that_mean_something_elsewhere_are_ordinary():
    model = parse_model("S' = gamma*beta*lambda*e*E*I*N\ngamma=2,beta=3,lambda=5,e=7,E=11,I=13,N=17")
    assert rates_at(model) == [math.prod([2, 3, 5, 7, 11, 13, 17])]


def test_an_argument_does_not_capture_a_name_inside_another_helper():
    model = parse_model("g = 10*x\nf(x) = x + g\nx' = f(1)\nx(0) = 2")
    assert rates_at(model) == [21]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no equation"),
        ("x' = __import__('os').system('id')", "no meaning"),
        ("x' = (x", "never closed"),
        ("x' = x +", "ends too soon"),
        ("x' = x\nx' = 1", "already defined on line 1"),
        ("x' = x\nx = 3", r"write x\(0\)"),
        ("x' = x\ny(0) = 3", "no equation"),
        ("x' = f(x)\nf(u) = f(u)", "in terms of itself"),
        ("x' = a\na = 9^9^9^9", "above 1e308"),
        ("x' = exp(x, x)", "takes 1 argument"),
        ("t' = 1", "is time"),
        ("x' = " + "(" * 51 + "x" + ")" * 51, "nested more than 50"),
        ("x' = x #" + "." * 10_000, "limit is 10,000"),
        ("\n".join(f"x_{i}' = 1" for i in range(13)), "limit is 12"),
        ("x' = x\n" + "\n".join(f"p_{i} = 1" for i in range(61)), "limit is 60"),
    ],
)
def test_refusals_name_their_cause(text, words):
    with pytest.raises(PopdashError, match=words):
        parse_model(text)


@pytest.mark.parametrize(
    "text",
    [
        "dx/dt = 2x(1 - x/K) - .5e-3x^2; K = 4",
        "x'(t) = 2*x(t)*(1 - x(t)/K) - 5e-4 x(t)**2, K = 4",
        "x′ = 2 × x (1 − x/K) − 0.0005·x²\r\nK = 4  # capacity\r\n",
        "dx/dt = 2.*x.*(1 - x./K) - 0.0005.*x.^2;  % growth\nK = 4;",
        "\ufeffx’ = ρ x [1 – x/K]\n  - 5*10⁻⁴ x x\nρ = 2, K = 4",
        "d𝑥/d𝑡 = 2(1 - 𝑥/K₁)𝑥 - ...\n 0.0005𝑥^2\nK1 = 8/2",
    ],
)
def test_what_people_type_and_paste(text):
    assert rates_at(parse_model(text), x=3) == pytest.approx([1.5 - 0.0045])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y' = 1; b = 1\nx' = x - bxy", r"Line 2, column 10: .*did you mean b\*x\*y\?"),
        ("x' = 1/2x", "column 9: this is ambiguous"),
        ("x' = a/b(1 + x); b = 1", "ambiguous"),
        ("x' = 2^3x", "ambiguous"),
        ("x' = 0,5*x", "decimal comma. Write 0.5"),
        ("x' = x*(1 - 0,5)", "decimal comma"),
        ("x' = exp(0,5)", "decimal comma"),
        ("x' = x\nK = 1,000", "1000 without a separator"),
        ("x' = x*r\nr = 5%", "Write 5 % as 0.05"),
        ("x' = t % 2", "mod"),
        ("x' = e^x", "Write exp"),
        ("x' = x(t - 1)", "delay"),
        ("x' = x(2)", "index"),
        ("x' = Sin(x)", "Did you mean sin"),
        ("dN/dt = rN(1 - N/K)", r"write r\*N\*"),
        ("x' = sin x", "in brackets"),
        ("x'' = -x", "first derivatives"),
    ],
)
def test_nothing_is_guessed_in_silence(text, words):
    with pytest.raises(PopdashError, match=words):
        parse_model(text)


def test_a_name_with_no_value_becomes_a_slider_with_a_notice():
    model = parse_model("x' = r*x*(1 - x/k)\nK = 5, x(0) = 1")
    assert model.params == {"K": 5, "r": 1, "k": 1}
    assert "not the same name as K" in model.notices[1] and "No equation uses K" in model.notices[2]


def test_a_notice_knows_its_kind_and_its_names():
    model = parse_model("x' = r*x; y' = -y; y(0) = 2*a; a = 3; b = 4")
    assert [(notice.kind, notice.names) for notice in model.equations.notices] == [
        (NoticeKind.NO_VALUE, ("r",)),
        (NoticeKind.FIXED_START, ("y",)),
        (NoticeKind.NO_START, ("x",)),
        (NoticeKind.UNUSED, ("a", "b")),
    ]
    assert [type(notice) for notice in model.notices] == [str] * 4


def test_an_edit_gives_no_notice_for_a_value_that_is_kept(library):
    reply = ask(library, "apply", text="x' = alpha*x - loss*x", fresh=False)
    assert reply["notices"] == ["loss has no value, so it is a slider that starts at 1."]


PIECES = [
    *"xyfab t'=()+-*/^,;.#%\n²α",
    "<",
    "floor(",
    "x' = ",
    "f(u) = ",
    "x(0) = ",
    "1e308",
    "9",
    "exp(",
    "if(",
    "dx/dt",
    "...",
]


def test_any_text_gives_a_model_or_a_refusal():
    accepted = set()

    @settings(max_examples=1500)
    @given(st.one_of(st.text(max_size=20), st.lists(st.sampled_from(PIECES), max_size=14).map("".join)), st.booleans())
    @example("x; x(0) = 9", True)
    def check(text, prefixed):
        if prefixed:
            text = f"x' = {text}"
        try:
            model = parse_model(text)
        except PopdashError:
            return
        accepted.add(text)
        assert len(rates_at(model)) == len(model.species)
        start = {**model.start, model.species[0]: 7}
        assert parse_model(text_with_values(model.equations, model.params, start)).start == start

    check()
    assert len(accepted) >= 10  # or the lines above were hardly tried


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        ("x' = " + "-" * 5000 + "x", "nested more than"),
        ("x' = " + "x^" * 3000 + "x", "nested more than"),
        ("x' = 9^9^9^9*x", None),
        ("x' = " + "x+" * 1900 + "x", None),
        ("x' = " + "x/" * 1900 + "x", None),
        ("x' = f60(x); f0(u) = u*u + 1;" + "".join(f"f{i + 1}(u) = f{i}(f{i}(u));" for i in range(60)), "operations"),
        ("x' = h300; h0 = x;" + "".join(f"h{i + 1} = h{i}*h{i};" for i in range(300)), None),
    ],
    ids=range(7),
)
def test_hostile_shapes_are_refused_or_handled_on_the_page(library, text, refusal):
    reply = ask(library, "apply", text=text, fresh=True)
    if refusal:
        assert refusal in reply["error"]
    else:
        assert "error" not in reply
        assert reply["state"]["equations"] == text
    assert orjson.dumps(reply)
