import pytest
from hypothesis import given
from hypothesis import strategies as st

from spice.errors import InputError
from spice.netlist.numbers import parse_number


@pytest.mark.parametrize(
    "text, value",
    {
        **{"1t": 1e12, "1G": 1e9, "2Meg": 2e6, "2M": 2e-3, "3.3m": 3.3e-3, "1Farad": 1e-15},
        **{"1e3k": 1e6, "10uF": 1e-5, "5V": 5, "1a": 1, "2mil": 50.8e-6, "1d-3": 1e-3},
        **{"4k7": 4700, "4R7": 4.7, "1meg5": 1.5e6, "47µ": 47e-6, "47μA": 47e-6, "1kΩ": 1e3},
        **{"1k\u2126": 1e3, "−.5": -0.5, "+1.": 1, "25°C": 25},
    }.items(),
)
def test_suffixes_and_units(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize("text", ["", "k", "1.2.3", "1e999", "nan", "inf", "1_0", "1,5", "47æ"])
def test_what_is_no_finite_number_is_refused(text):
    with pytest.raises(InputError, match="not a finite number"):
        parse_number(text)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_float_comes_back_exactly(value):
    assert parse_number(repr(value)) == value
