"""Solar work on top of the simulator: key points, models, fits, layouts and energy."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from spice.pv.cec import from_cec
    from spice.pv.datasheet import from_datasheet
    from spice.pv.fitresult import Fit
    from spice.pv.fitting import fit_curve, fit_parameters, ideality_factor
    from spice.pv.keypoints import KeyPoints, key_points
    from spice.pv.layouts import layout
    from spice.pv.model import DiodeModel
    from spice.pv.sun import clear_sky
    from spice.pv.weather import Weather
    from spice.pv.weatherfile import read_weather
    from spice.pv.yields import Energy, energy

__all__ = [
    "DiodeModel",
    "Energy",
    "Fit",
    "KeyPoints",
    "Weather",
    "clear_sky",
    "energy",
    "fit_curve",
    "fit_parameters",
    "from_cec",
    "from_datasheet",
    "ideality_factor",
    "key_points",
    "layout",
    "read_weather",
]

_HOMES = {
    "DiodeModel": "model",
    "Energy": "yields",
    "Fit": "fitresult",
    "KeyPoints": "keypoints",
    "Weather": "weather",
    "clear_sky": "sun",
    "energy": "yields",
    "fit_curve": "fitting",
    "fit_parameters": "fitting",
    "from_cec": "cec",
    "from_datasheet": "datasheet",
    "ideality_factor": "fitting",
    "key_points": "keypoints",
    "layout": "layouts",
    "read_weather": "weatherfile",
}


def __getattr__(name: str) -> object:
    """Import on first use, so that each command loads only its own part."""
    from importlib import import_module

    if name in _HOMES:
        return getattr(import_module(f"spice.pv.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'spice.pv' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
