"""Physical constants as ngspice has them (CODATA 2014), so that results agree to the last digit."""

from spice.kernel.ops import Value

BOLTZMANN = 1.38064852e-23  # J/K
CHARGE = 1.6021766208e-19  # C
ZERO_CELSIUS = 273.15  # K


def thermal_voltage(kelvin: Value) -> Value:
    return BOLTZMANN / CHARGE * kelvin
