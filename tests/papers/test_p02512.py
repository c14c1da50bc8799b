"""The P02512 panel and the sun, to the printed digits of the exact solutions."""

import numpy as np
import pytest
from support import NETLISTS

import spice

PANEL = NETLISTS / "papers" / "p02512_panel.cir"
DAY = NETLISTS / "papers" / "p02512_day.cir"


def test_the_panel():
    points = spice.pv.key_points(spice.load(PANEL))
    assert f"{points.voc:.3f} {points.vmp:.3f} {points.pmp:.3f}" == "21.400 16.849 25.579"


def test_the_panel_without_the_thermal_voltage_in_its_saturation_current():
    points = spice.pv.key_points(spice.load(PANEL), {"voc": 22.3 + 36 * 0.025})
    assert f"{points.voc:.3f} {points.pmp:.3f}" == "22.300 26.948"


def test_the_saturation_current():
    dark = spice.load(PANEL).with_values({"vsun": 0, "vload": 18}).op()
    junction = 18 + 1.3 * dark["i(vload)"]
    assert f"{-dark['i(vload)'] / np.expm1(junction / 0.9):.4e}" == "7.5905e-11"


@pytest.mark.parametrize(
    ("values", "light"),
    [
        ({"k0": 1}, "0.999994 0.920506 0.920518 0.691880"),
        ({"k0": 0.8}, "0.721812 0.721017 0.479416 0.483539"),
        ({"turn": -45}, "0.510398 0.509836 0.338998 0.683827"),
    ],
)
def test_the_light_on_four_days(values, light):
    solved = spice.load(DAY).with_values(values).sweep({"vday": [81.5, 172.5, 355.5, 112.625]})
    assert " ".join(f"{value / 1000:.6f}" for value in solved["v(sun)"]) == light


@pytest.mark.parametrize(
    ("sky", "hours"),
    [
        ({"k0": 1}, "2608.4"),
        ({"k0": 0.8}, "1571.9"),
        ({"turn": -45}, "1239.9"),
        ({"tracking": "polar"}, "2168.3"),
    ],
)
def test_the_hours_of_full_light_in_a_year(sky, hours):
    weather = spice.pv.clear_sky(step=1, **sky)
    assert f"{weather.irradiance @ weather.hours / 1000:.1f}" == hours


def test_the_current_into_the_load_solves_the_diode_equation_all_day():
    (day,) = spice.load(DAY).run()
    current, light = day["i(vammeter)"], day["v(sun)"] / 1000
    diode = 1.61 * np.exp(-21.4 / 0.9) * np.expm1(current * (7.9 + 1.3) / 0.9)
    assert current.max() > 1
    np.testing.assert_allclose(current, 1.61 * light - diode, atol=1e-6)
