import pytest

import popdash


@pytest.mark.parametrize(
    ("name", "exponent", "within"),
    [
        ("four-competitors", 0.0203, 0.00203),
        ("food-chain", 0.007, 0.001),
        ("lotka-volterra", 0, 0.001),
        ("logistic-prey", -0.125, 0.001),
    ],
)
def test_lyapunov_exponents(name, exponent, within):
    found = popdash.lyapunov(popdash.get_model(name))
    assert abs(found.exponent - exponent) < found.uncertainty + 1e-4 < within
    assert found.chaotic == (exponent > 0)


def test_an_unbounded_orbit_has_no_exponent():
    with pytest.raises(popdash.PopdashError, match="without bound"):
        popdash.lyapunov(popdash.parse_model("x' = x + 1"))


@pytest.mark.parametrize(
    ("name", "params"), [("may-leonard", {"b": 1.5}), ("four-competitors", {"a44": 0}), ("food-chain", {"d1": 0})]
)
def test_a_run_that_waits_at_saddles_claims_no_positive_exponent(name, params):
    try:
        found = popdash.lyapunov(popdash.get_model(name), params)
    except popdash.PopdashError as error:
        assert "no Lyapunov exponent" in str(error)
    else:
        assert found.exponent < found.uncertainty
