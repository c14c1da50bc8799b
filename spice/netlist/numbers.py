"""Numbers as SPICE writes them: 4.7k, 4k7, 10uF, 2Meg, 47µ."""

import math
import re

from spice.errors import InputError, Place

_EXPONENTS = {"t": 12, "g": 9, "meg": 6, "k": 3, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}
_EXPONENTS |= {"µ": -6, "μ": -6, "r": 0, "": 0}
_MIL = 25.4e-6

# Any other letter beyond ASCII may be a micro sign in a misjudged code page, so it is no unit.
_NUMBER = re.compile(
    r"([+-]?)(?:([0-9]+)(meg|[tgkmunpfrµμ])([0-9]+)"
    r"|([0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[ed]([+-]?[0-9]{1,9}))?(meg|mil|[tgkmunpfµμ]|))[a-zω°]*"
)


def number_or_none(text: str) -> float | None:
    """The value of a lower-case word, if it is a finite number."""
    found = _NUMBER.fullmatch(text)
    if not found:
        return None
    sign, whole, point, fraction, digits, exponent, suffix = found.groups()
    if point:
        digits, suffix = f"{whole}.{fraction}", point
    # One conversion from decimal, so that 3.3m is exactly 3.3e-3.
    value = float(f"{sign}{digits}e{int(exponent or 0) + _EXPONENTS.get(suffix, 0)}")
    if suffix == "mil":
        value *= _MIL
    return value if math.isfinite(value) else None


def parse_number(text: str, place: Place | None = None) -> float:
    value = number_or_none(text.strip().lower().replace("−", "-").replace("–", "-"))
    if value is None:
        raise InputError(f"'{text[:60]}' is not a finite number", place)
    return value
