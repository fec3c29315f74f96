"""Constants that are stated wrongly: their estimates, the band, its sources and the warnings."""

from functools import cache

import pytest
from lining import CONDUCTIVITY, DIFFUSIVITY, LINING, assert_honest, band_of, recovered, simulated
from support import case_of

import heatmpi

pytestmark = pytest.mark.usefixtures("known_linear_wear")

SETUPS = {
    "warming": {},
    "steady": {
        "conditions.start": "steady",
        "conditions.void.temperature": 300,
        "conditions.wall.flux": "3000*(1 + sin(t/300))",
    },
    "gas": {"conditions.void": {"transfer": 80, "ambient": "20 + 280*t/(t + 300)"}},
    "lamp": {
        "conditions": {"wall": {"flux": 3000}, "void": "insulated"},
        "synthetic.depths": [0],
        "synthetic.quantities": ["temperature"],
    },
}


@cache
def record(name):
    return simulated(SETUPS[name])


def misstated(name, key, stated, deviation):
    return recovered(record(name), SETUPS[name] | {key: stated, "uncertainty." + key.partition(".")[2]: deviation})


def assert_covers(result, key, true, stated, stated_std, units):
    """The data must also have narrowed it, since the stated range covers the truth by itself."""
    found = result.sel(parameter=key)
    assert found.parameter_units == units
    assert (found.stated.item(), found.stated_std.item()) == pytest.approx((stated, stated_std), rel=1e-12)
    assert abs(found.estimate - true) < 3 * found.estimate_std
    assert found.estimate_std < stated_std / 5
    assert_honest(result)


@pytest.mark.parametrize(
    ("name", "key", "true", "stated", "deviation", "stated_std", "units"),
    [
        ("warming", "body.conductivity", CONDUCTIVITY, 2.7, "auto", 0.135, "W m-1 K-1"),
        ("warming", "body.conductivity", CONDUCTIVITY, 2.3, 0.12, 0.12, "W m-1 K-1"),
        ("warming", "body.diffusivity", DIFFUSIVITY, 1.1e-6, "6%", 6.6e-8, "m2 s-1"),
        ("warming", "body.diffusivity", DIFFUSIVITY, 1.3e-6, 6e-8, 6e-8, "m2 s-1"),
        ("warming", "conditions.wall.flux", 3000, 3500, "10%", 350, "W m-2"),
        ("warming", "conditions.wall.flux", 3000, 2500, 300, 300, "W m-2"),
        ("warming", "conditions.wall.transfer", 40, 30, "20%", 6, "W m-2 K-1"),
        ("gas", "conditions.void.transfer", 80, 100, 25, 25, "W m-2 K-1"),
        ("warming", "conditions.wall.ambient", 50, 56, "10%", 3.6, "degC"),
        ("steady", "conditions.wall.ambient", 50, 44, 4, 4, "degC"),
        ("steady", "conditions.void.temperature", 300, 280, "5%", 13, "degC"),
        ("steady", "conditions.void.temperature", 300, 320, 15, 15, "degC"),
    ],
)
def test_a_number_is_estimated_in_its_units(name, key, true, stated, deviation, stated_std, units):
    """A share of a temperature is one of its rise above the initial temperature."""
    assert_covers(misstated(name, key, stated, deviation), key, true, stated, stated_std, units)


@pytest.mark.parametrize(
    ("name", "key", "formula", "deviation", "expected"),
    [
        ("steady", "conditions.wall.flux", "3300*(1 + sin(t/300))", "10%", (1 / 1.1, 1, 0.1, "1")),
        ("steady", "conditions.wall.flux", "2800 + 3000*sin(t/300)", 300, (200, 0, 300, "W m-2")),
        ("warming", "conditions.void.temperature", "20 + 260*t/(t + 300)", "10%", (280 / 260, 1, 0.1, "1")),
        ("warming", "conditions.void.temperature", "30 + 280*t/(t + 300)", 10, (-10, 0, 10, "K")),
    ],
)
def test_a_formula_gets_a_factor_or_a_shift(name, key, formula, deviation, expected):
    assert_covers(misstated(name, key, formula, deviation), key, *expected)


@pytest.mark.parametrize(("key", "stated"), [("body.conductivity", 3.2), ("conditions.wall.flux", 4000)])
def test_a_constant_five_deviations_off_is_named(key, stated):
    case = case_of(LINING, {key: stated, "uncertainty." + key.partition(".")[2]: "5%"})
    with pytest.warns(heatmpi.HeatmpiWarning, match=rf"^{key} is estimated at .* 5.0 stated deviations") as caught:
        heatmpi.invert(case, record("warming"))
    assert len(caught) == 1
    assert f"widen uncertainty.{key.partition('.')[2]}" in str(caught[0].message)


def test_two_constants_that_are_off_together_are_named():
    stated = {"body.conductivity": CONDUCTIVITY * 0.88, "body.diffusivity": DIFFUSIVITY * 0.88}
    result = recovered(record("warming"), stated | {"uncertainty.conductivity": "5%", "uncertainty.diffusivity": "5%"})
    assert all(words in result.warnings for words in (*stated, "together 3.6 stated deviations"))


def test_what_the_data_cannot_tell_goes_into_the_band():
    """A heated face shows only L / k and L² / diffusivity. So with exact flux, two priors of L combine."""
    stated = {"body.conductivity": CONDUCTIVITY * 1.04, "body.diffusivity": DIFFUSIVITY * 1.06}
    unsure = {"uncertainty.conductivity": "20%", "uncertainty.diffusivity": "5%"}
    result = recovered(record("lamp"), SETUPS["lamp"] | stated | unsure)
    assert_honest(result)
    expected = (0.2**-2 + 0.025**-2) ** -0.5
    assert expected < float((result.thickness_std / result.thickness).mean()) < 1.35 * expected
    assert result.limiting_uncertainty == "uncertainty.diffusivity"
    assert result.band_share.sel(source="uncertainty.diffusivity") > 0.9
    assert result.band_share.sum() == pytest.approx(1) and (result.band_share >= 0).all()

    unsure = {"uncertainty.conductivity": "2%", "uncertainty.diffusivity": "30%"}
    assert recovered(record("lamp"), SETUPS["lamp"] | unsure).limiting_uncertainty == "uncertainty.conductivity"

    exact = recovered(record("lamp"), SETUPS["lamp"])
    assert exact.limiting_uncertainty == "noise" and "estimate" not in exact
    assert band_of(exact) < band_of(result) / 5
