"""From a data sheet's values to a one-diode model that returns them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

from spice.errors import InputError, warn
from spice.pv.closedform import CELL_SHUNT, closed_form_branches
from spice.pv.coefficients import band_gap_for, series_coefficient_for, voc_coefficient
from spice.pv.extraction import STEEPEST, Branches, softest_knee, through_maximum, through_power
from spice.pv.materials import MATERIALS, SILICON_BAND_GAP, Material, find_material
from spice.pv.model import (
    STANDARD_TEMPERATURE,
    DiodeModel,
    require_cells,
    require_positive,
    thermal_voltage,
)

_VT = thermal_voltage(STANDARD_TEMPERATURE)
_USUAL_STEEPEST = 40.0  # Voc / (n Vt); GaAs reaches 33
_SLIGHT_SHUNT = 1e4  # Rsh Isc / Voc where the data sheet cannot tell Rsh
_TEMPERATURE_SPAN = 75.0  # K either side of 25 °C over which a model must stay physical


def from_datasheet(
    *,
    isc: float,
    voc: float,
    cells: int,
    imp: float | None = None,
    vmp: float | None = None,
    pmp: float | None = None,
    alpha_isc: float | None = None,
    beta_voc: float | None = None,
    gamma_pmp: float | None = None,
    technology: str | None = None,
    n: float | None = None,
    rsh: float | None = None,
    method: Literal["exact", "paper"] = "exact",
) -> DiodeModel:
    """The one-diode model with a data sheet's values at 1000 W/m² and 25 °C.

    Give `imp` and `vmp`, or `pmp`. `cells` is the number in series, and the temperature
    coefficients are in %/K. `technology` names a material, which sets the preferred ideality
    factor and, without `beta_voc`, the band gap. `n` fixes the ideality factor, and `rsh` the shunt
    where only `pmp` is known. The "paper" method is a closed form that comes near the values.
    """
    require_positive(isc=isc, voc=voc, imp=imp, vmp=vmp, pmp=pmp, n=n, rsh=rsh)
    cells = require_cells(cells)
    power, maximum = _maximum_power(isc, voc, imp, vmp, pmp)
    _check_coefficients(alpha_isc=alpha_isc, beta_voc=beta_voc, gamma_pmp=gamma_pmp)
    material = MATERIALS[0] if technology is None else find_material(technology)
    if method not in ("exact", "paper"):
        raise InputError(f"unknown method {method!r}: choose 'exact' or 'paper'")
    if gamma_pmp is not None and (method == "paper" or not maximum):
        warn("the coefficient of Pmp is not used: it needs Imp, Vmp and the exact method")
    if rsh is not None and maximum and method == "exact":
        raise InputError("Imp and Vmp settle Rsh: give rsh only with pmp alone")
    shunt = rsh or (CELL_SHUNT * cells if method == "paper" else _SLIGHT_SHUNT * voc / isc)
    if shunt * isc <= voc:
        raise InputError(
            f"a shunt of {shunt:g} Ω would take more than Isc at Voc; give a larger rsh"
        )
    normal_voc = voc / (cells * _VT)
    if n is not None and not 1 <= normal_voc / n <= STEEPEST:
        raise InputError(f"n = {n:g} cannot give {voc / cells:.3g} V a cell; n is that of one cell")

    def solve(n: float) -> Branches | None:
        a = n * cells * _VT
        if method == "paper":
            return closed_form_branches(isc, voc, power, a, shunt)
        if maximum:
            return through_maximum(isc, voc, *maximum, a)
        return through_power(isc, voc, power, a, 1 / shunt)

    n, found = _choose_ideality(solve, n or _preferred(material, voc / cells), n, normal_voc)
    model = DiodeModel(
        iph=found.iph,
        i0=found.i0,
        n=n,
        rs=found.rs,
        rsh=1 / found.gsh,
        cells=cells,
        alpha_isc=alpha_isc or 0.0,
    )
    if method == "paper" and beta_voc is not None and material.eg:
        warn("the closed form takes the material's band gap: the coefficient of Voc is not used")
        beta_voc = None
    model = _with_band_gap(model, material, voc, beta_voc)
    if gamma_pmp is not None and maximum and method == "exact":
        model = _with_power_coefficient(model, *maximum, gamma_pmp)
    return model


def _maximum_power(
    isc: float, voc: float, imp: float | None, vmp: float | None, pmp: float | None
) -> tuple[float, tuple[float, float] | None]:
    """Pmp and, if they are known, (Imp, Vmp); refuses what no diode curve can pass through."""
    if pmp and vmp and not imp:
        imp = pmp / vmp
    if pmp and imp and not vmp:
        vmp = pmp / imp
    if not (imp and vmp):
        if not pmp:
            raise InputError("give the maximum power point: both imp and vmp, or pmp")
        if not 0.25 < pmp / (isc * voc) < 1:
            raise InputError(
                f"Pmp ({pmp:g} W) must lie between Isc × Voc ({isc * voc:g} W) and a quarter of "
                "that, which a straight I-V line gives"
            )
        return pmp, None
    for name, value, end, limit, unit in [
        ("Vmp", vmp, "Voc", voc, "V"),
        ("Imp", imp, "Isc", isc, "A"),
    ]:
        if value >= limit:
            raise InputError(f"{name} ({value:g} {unit}) must be below {end} ({limit:g} {unit})")
        if value <= limit / 2:
            raise InputError(
                f"{name} ({value:g} {unit}) must be above half of {end} ({limit:g} {unit}): "
                "a diode's curve has its maximum there"
            )
    if pmp and abs(imp * vmp / pmp - 1) > 1e-3:
        warn(f"Pmp ({pmp:g} W) is not Imp × Vmp ({imp * vmp:.5g} W); the model follows Imp and Vmp")
    return imp * vmp, (imp, vmp)


def _check_coefficients(**coefficients: float | None) -> None:
    for name, value in coefficients.items():
        if value is None:
            continue
        if not abs(value) <= 100 / _TEMPERATURE_SPAN:
            raise InputError(f"{name} = {value:g} is too large: it is in %/K, not mV/K or mA/K")
        if name == "alpha_isc":
            continue
        if value > 0:
            raise InputError(f"{name} = {value:g} %/K must be negative: a warm cell loses voltage")
        if value > -0.02:
            warn(f"{name} = {value:g} is very small: it is read as %/K, where -0.3 is usual")


def _preferred(material: Material, cell_voc: float) -> float:
    if cell_voc <= _USUAL_STEEPEST * material.n * _VT:
        return min(material.n, cell_voc / _VT)
    warn(
        f"{cell_voc:.3g} V a cell is too much for {material.name}, so n is raised to suit; "
        "check the number of cells in series and the technology"
    )
    return cell_voc / (_USUAL_STEEPEST * _VT) * 2  # as steep as silicon


def _choose_ideality(
    solve: Callable[[float], Branches | None],
    preferred: float,
    fixed: float | None,
    normal_voc: float,
) -> tuple[float, Branches]:
    """The preferred n if it leaves Rs ≥ 0 and Rsh > 0, or else nearly the largest that does."""
    n, found = preferred, solve(preferred)
    if not found:
        lowest = normal_voc / STEEPEST
        if not solve(lowest):
            raise InputError("no diode has a knee as sharp as these values ask: check them")
        highest = softest_knee(solve, lowest, preferred)
        if fixed:
            raise InputError(
                f"n = {fixed:g} needs a negative resistance: these values allow n up to "
                f"{highest * 0.9995:.4g}"
            )
        n = max(lowest, 0.98 * highest)  # at the very limit, Rs is zero or Rsh infinite
        if n < 1 < preferred and solve(1.0):
            n = 1.0
        found = solve(n)
        if not found:
            raise InputError("no diode curve passes through these values: check them")
    if n < 1 and not fixed:
        warn(
            f"only an ideality factor below 1 fits these values (n = {n:.3f}), which is not "
            "physical; the model returns them, but is less sure in dim light. "
            "Is cells the number in series (half the count of a half-cut module)?"
        )
    return n, found


def _with_band_gap(
    model: DiodeModel, material: Material, voc: float, beta_voc: float | None
) -> DiodeModel:
    if beta_voc is not None:
        eg = band_gap_for(model, voc, beta_voc)
        if eg * model.cells < 0.1:  # ngspice's least EG
            raise InputError(f"no band gap gives {beta_voc:g} %/K for Voc; check it and Voc")
        return replace(model, eg=eg)
    model = replace(model, eg=material.eg or SILICON_BAND_GAP)
    implied = voc_coefficient(model, voc)
    if material.eg is None or not -0.6 < implied < -0.1:
        warn(
            f"a band gap of {model.eg:g} eV is assumed, and Voc changes by {implied:+.2f} %/K; "
            "give the coefficient of Voc if the temperature matters"
        )
    return model


def _with_power_coefficient(model: DiodeModel, imp: float, vmp: float, gamma: float) -> DiodeModel:
    wanted = series_coefficient_for(model, imp, vmp, gamma)
    most = model.rs / _TEMPERATURE_SPAN
    granted = min(max(wanted, -most), most)
    if granted != wanted:
        reached = gamma + 100 * (wanted - granted) * imp / vmp
        warn(f"Pmp changes by {reached:.3f} %/K: {gamma:g} %/K would take a negative Rs")
    return replace(model, rs_tc1=granted / model.rs) if model.rs else model
