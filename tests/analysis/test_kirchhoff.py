"""Random circuits obey Kirchhoff's laws, and both engines solve them alike."""

import numpy as np
import pytest
from engine_support import VT, circuit, close
from hypothesis import given, settings
from hypothesis import strategies as st

pytestmark = pytest.mark.filterwarnings("ignore::spice.SpiceWarning")

# Each is passive or a bounded source, so there is one solution: its card, and i(v).
KINDS = {
    "r": ("{x}", lambda v, x: v / x),
    "i": ("{x}m", lambda v, x: x * 1e-3 + 0 * v),
    "d": ("dm area={x}", lambda v, x: x * 1e-9 * np.expm1(np.maximum(v, -1) / (2 * VT))),
    "c": ("{x}u", lambda v, x: 0 * v),
    "g": ("{a} {b} {x}m", lambda v, x: x * 1e-3 * v),
    "b": ("i={x}m*(v({a},{b})+tanh(v({a},{b})))", lambda v, x: x * 1e-3 * (v + np.tanh(v))),
}
VALUES = st.floats(0, 3).map(lambda exponent: round(10**exponent, 3))


@st.composite
def elements(draw):
    count = draw(st.integers(2, 8))
    tree = [("r", k, draw(st.integers(0, k - 1)), draw(VALUES)) for k in range(1, count + 1)]
    ends = st.lists(st.integers(0, count), min_size=2, max_size=2, unique=True)
    more = draw(st.lists(st.tuples(st.sampled_from(list(KINDS)), ends, VALUES), max_size=12))
    return tree + [(kind, a, b, x) for kind, (a, b), x in more]


def solved(parts, engine):
    cards = [
        f"{kind}{k} {a} {b} " + KINDS[kind][0].format(a=a, b=b, x=x)
        for k, (kind, a, b, x) in enumerate(parts)
    ]
    source = ("vs s 0 0", "rs s 1 1", ".model dm d(is=1n n=2)", f".options engine={engine}")
    return circuit(*cards, *source).dc("vs", -10, 10, 1)


@given(elements())
def test_currents_balance_at_every_node_and_power_overall(parts):
    result = solved(parts, "numpy")
    leaving = {1: result["i(vs)"], 0: -result["i(vs)"]}
    power = result["p(vs)"] + result["p(rs)"]
    for k, (kind, a, b, x) in enumerate(parts):
        voltage, current = result[f"v({a})"] - result[f"v({b})"], result[f"i({kind}{k})"]
        leakage = x * 1e-10 + 1e-12 * abs(voltage).max()  # SPICE's reverse law, and gmin
        np.testing.assert_allclose(current, KINDS[kind][1](voltage, x), 1e-9, leakage)
        leaving[a], leaving[b] = leaving.get(a, 0) + current, leaving.get(b, 0) - current
        power = power + result[f"p({kind}{k})"]
    assert max(abs(sum_).max() for sum_ in leaving.values()) < 1e-6 * abs(result["i(vs)"]).max()
    assert abs(power).max() < 1e-6 * abs(result["p(vs)"]).max()


@settings(max_examples=12)
@given(elements())
def test_compiled_and_numpy_paths_agree(parts):
    compiled, plain = solved(parts, "compiled"), solved(parts, "numpy")
    voltages = [name for name in plain if name.startswith("v(")]
    close([compiled[name] for name in voltages], [plain[name] for name in voltages])
    close(compiled["i(vs)"], plain["i(vs)"])
