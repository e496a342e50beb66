import math

import pytest
from scipy import integrate, stats

from tests.budgets.gum.support import near, normal, result


def _judged(value, u, cmc=None, **tolerance):
    tolerance = {"lower": "-10 V", "upper": "10 V", "rule": "guard-band"} | tolerance
    entry = normal("x", f"{value} V", f"{u} V")
    return result("y = x", "mV", entry, coverage={"k": 2}, cmc=cmc, tolerance=tolerance)["conformity"]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("value", "verdict"),
    [
        (7, "pass"), (7.04, "pass"), (7.1, "conditional-pass"), (10, "conditional-pass"),
        (10.1, "conditional-fail"), (13, "conditional-fail"), (13.1, "fail"),
    ],
)  # fmt: skip
def test_boundaries_belong_to_the_better_side(sign, value, verdict):
    assert _judged(sign * value, 1, r=1.5, outcomes=4)["verdict"] == verdict
    assert _judged(sign * value, 1, r=1.5, outcomes="4")["verdict"] == verdict
    assert _judged(sign * value, 1, r=1.5)["verdict"] == ("pass" if verdict == "pass" else "fail")
    one_sided = {"lower" if sign > 0 else "upper": None}
    assert _judged(sign * value, 1, r=1.5, outcomes=4, **one_sided)["verdict"] == verdict


def test_the_cmc_widens_the_guard_band_and_the_risk():
    found = _judged(7, 1, cmc="4 V")
    assert (found["verdict"], found["guard_band"], found["tur"]) == ("fail", 4000, 2.5)
    assert found["specific_risk"] == near(stats.norm.sf(1.5) + stats.norm.sf(8.5))


def test_rss_on_its_acceptance_limit():
    assert (_judged(8, 3, rule="rss")["verdict"], _judged(8.1, 3, rule="rss")["verdict"]) == ("pass", "fail")


@pytest.mark.parametrize("rule", ["guard-band", "rss"])
def test_nothing_passes_where_u_exceeds_the_tolerance(rule):
    found = _judged(0, 5.5, rule=rule, in_tolerance_probability=0.9)
    assert (found["verdict"], found["pfa"], found["pfr"]) == ("fail", 0, 0.9)
    assert _judged(0, 5, rule=rule)["verdict"] == "pass"


def test_one_limit_gives_no_tur_and_no_global_risk():
    found = _judged(9, 1, lower=None, in_tolerance_probability=0.95)
    assert (found["tur"], found["pfa"], found["pfr"]) == (None, None, None)
    assert found["specific_risk"] == near(stats.norm.sf(1))


def test_limits_need_not_be_centred_on_zero():
    found = _judged(105, 1.25, lower="90 V", upper="110 V", rule="simple", in_tolerance_probability="95 %")
    assert (found["tur"], round(100 * found["pfa"], 3)) == (4, 0.858)


@pytest.mark.parametrize(
    ("u", "r", "in_tolerance"),
    [
        (1, 1, 0.95), (0.005, 0.83, 0.8), (0.05, 3, 0.99), (4.5, 1, 0.6), (25, 0, 0.95), (2, 0.5, 0.999999),
        (1, 0, 0.05),
    ],
)  # fmt: skip
def test_global_risks_against_integration_over_the_measured_value(u, r, in_tolerance):
    prior = 10 / stats.norm.ppf((1 + in_tolerance) / 2)
    spread, limit = math.hypot(prior, u), 10 - 2 * r * u

    def density(measured, inside):
        centre, width = measured * (prior / spread) ** 2, prior * u / spread
        above, below = math.erfc((10 - centre) / width / 2**0.5), math.erfc((10 + centre) / width / 2**0.5)
        outside = (above + below) / 2
        return (1 - outside if inside else outside) * math.exp(-((measured / spread) ** 2) / 2) / spread

    def risk(start, end, inside):
        return integrate.quad(density, start, end, (inside,), epsabs=0)[0] * math.sqrt(2 / math.pi)

    found = _judged(0, u, r=r, in_tolerance_probability=in_tolerance)
    assert found["pfa"] == near(risk(max(0, limit - 12 * u), limit, False), 1e-6)
    assert found["pfr"] == near(risk(limit, 10 + 12 * u * spread / prior, True), 1e-6)
