"""The bundled SPICE library. This folder is the last entry of the include search path."""

from pathlib import Path

PV_LIBRARY = Path(__file__).with_name("pv.lib")
