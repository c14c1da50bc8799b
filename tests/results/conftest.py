import numpy as np
import pytest

from spice.results.result import Axis, Result


@pytest.fixture
def family():
    """i(vload) = vsun - vload², for two lights and five voltages."""
    light, volts = np.array([1.0, 2.0]), np.linspace(0, 1, 5)
    axes = (Axis("vsun", "voltage", light), Axis("vload", "voltage", volts))
    signals = {"v(out)": np.tile(volts, (2, 1)), "i(vload)": light[:, None] - volts**2}
    return Result("dc", "A family", axes, signals)


@pytest.fixture
def low_pass():
    """A pole at 1 kHz."""
    hertz = np.logspace(1, 5, 41)
    axis = Axis("frequency", "frequency", hertz)
    return Result("ac", "A filter", (axis,), {"v(out)": 1 / (1 + 1j * hertz / 1e3)})


@pytest.fixture
def point():
    return Result("op", "A point", (), {"v(a)": np.array(1.5), "i(v1)": np.array(-2e-3)})
