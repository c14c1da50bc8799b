"""Temperature coefficients of a one-diode model, from the derivative of its equation.

At a fixed junction voltage vd, the current changes with temperature by

    ∂I/∂T = iph α - i0 (exp(vd/a) - 1) (xti + eg/Vt) / (n T) + i0 exp(vd/a) vd / (a T)
"""

import math
from dataclasses import replace

from spice.pv.model import ZERO_CELSIUS, DiodeModel, thermal_voltage


def _warming(model: DiodeModel, vd: float) -> tuple[float, float]:
    """∂I/∂T in A/K, and the conductance -∂I/∂vd in S."""
    kelvin, vt = model.temp + ZERO_CELSIUS, thermal_voltage(model.temp)
    a = model.n * model.cells * vt
    forward = model.i0 * math.exp(vd / a)
    i0_growth = (model.xti + model.eg / vt) / (model.n * kelvin)
    slope = (
        model.iph * model.alpha_isc / 100
        - (forward - model.i0) * i0_growth
        + forward * vd / (a * kelvin)
    )
    return slope, forward / a + 1 / model.rsh


def voc_coefficient(model: DiodeModel, voc: float) -> float:
    """In %/K."""
    slope, conductance = _warming(model, voc)
    return 100 * slope / conductance / voc


def band_gap_for(model: DiodeModel, voc: float, beta_voc: float) -> float:
    """The `eg` that gives this coefficient of Voc, which is linear in it."""
    at_zero, at_one = (voc_coefficient(replace(model, eg=eg), voc) for eg in (0.0, 1.0))
    return (beta_voc - at_zero) / (at_one - at_zero)


def series_coefficient_for(model: DiodeModel, imp: float, vmp: float, gamma_pmp: float) -> float:
    """The d rs/dT, in Ω/K, that gives this coefficient of Pmp.

    At the maximum, power is stationary in vd, so dP/dT = ∂I/∂T (Vmp - Imp rs) - Imp² d rs/dT.
    """
    slope, _ = _warming(model, vmp + imp * model.rs)
    return (slope * (vmp - imp * model.rs) - gamma_pmp / 100 * imp * vmp) / imp**2
