"""The YH116 panel, to the printed digits of the exact solutions."""

import numpy as np
from support import NETLISTS

import spice


def key_points(model, **conditions):
    circuit = spice.load(NETLISTS / "papers" / f"yh116_{model}.cir")
    return spice.pv.key_points(circuit, conditions)


def test_the_ideal_cell():
    full, half = key_points("ideal"), key_points("ideal", vsun=500)
    assert f"{full.isc:.4f} {full.voc:.4f}" == "0.2750 0.6000"
    assert f"{half.isc:.4f} {half.voc:.4f}" == "0.1375 0.5827"
    assert f"{half.isc / np.expm1(half.voc / 0.025):.4e}" == "1.0382e-11"


def test_the_library_cell():
    points = key_points("cell")
    assert f"{points.voc:.4f} {points.pmp:.5f}" == "0.6011 0.13626"


def test_two_panels_in_series():
    points = key_points("panels", temp=[25, 65])
    assert [f"{power:.3f}" for power in points.pmp] == ["3.263", "2.708"]
    np.testing.assert_allclose(points.voc, [14.4, 14.4 - 2 * 40 * 0.027], rtol=1e-7)
    np.testing.assert_allclose(points.isc, [0.275, 0.275 * (1 + 40 * 0.00065)], rtol=1e-7)
