"""Circuits that are hard for Newton's method, against closed forms."""

import numpy as np
import pytest

import spice
from spice import stats

VT = 1.38064852e-23 * 300.15 / 1.6021766208e-19  # V, with ngspice's constants


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_cells_without_shunts_in_reverse(engine):
    """Only gmin shares the voltage among the shaded cells, so their steps never become small."""
    lights = [0.2 if k in (5, 11, 20) else 1 for k in range(24)]
    cells = "".join(f"x{k} {k + 1} {k} cell g={g}\n" for k, g in enumerate(lights))
    circuit = spice.parse(
        f"* shuntless\n.options engine={engine}\n.model junction d is=1n n=1.15 bv=18\n"
        ".subckt cell p n params: g=1\ni1 n j {9*g}\nd1 j n junction\nrs j p 1n\n.ends\n"
        f"{cells}vload 24 0 0\n"
    )
    curve = circuit.dc("vload", 0, 12, 0.5)
    np.testing.assert_allclose(curve["i(vload)"], 1.8 + 1e-9, rtol=0, atol=2e-11)
    lit = 1.15 * VT * np.log(7.2 / 1e-9)
    np.testing.assert_allclose(curve["v(1)"], lit, rtol=1e-6)


def test_a_junction_comes_down_many_decades_in_few_iterations():
    circuit = spice.parse("* fall\ni1 0 a 1\nd1 a 0 j\n.model j d is=1e-20\n.options gmin=0\n")
    stats.reset()
    voltage = circuit.with_values(i1=1e-15).op()["v(a)"]
    assert voltage == pytest.approx(VT * np.log(1 + 1e5), rel=1e-6)
    assert stats.counts()["iterations"] < 15  # from the critical voltage it is 31 slope voltages


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_a_cell_written_as_voltage_by_current(engine):
    """Newton's first step from no current leaves the range of the logarithm."""
    circuit = spice.parse(
        f"* V(I)\n.options engine={engine}\nb1 out 0 v=0.9*ln((3-i(vload))/1n+1)\nvload out 0 0\n"
    )
    curve = circuit.dc("vload", 0, 20, 0.5)
    expected = 3 - 1e-9 * np.expm1(curve["vload"] / 0.9)
    np.testing.assert_allclose(curve["i(vload)"], expected, rtol=1e-7)


def test_a_guarded_logarithm_lets_its_argument_pass_zero():
    circuit = spice.parse("* guard\nv1 a 0 1\nb1 out 0 v=v(a)>0 ? ln(v(a)) : -9\n")
    curve = circuit.dc("v1", 1, -1, -0.003)
    expected = np.where(curve["v1"] > 0, np.log(abs(curve["v1"])), -9)
    np.testing.assert_allclose(curve["v(out)"], expected, atol=1e-6)
