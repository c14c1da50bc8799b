import numpy as np
import pytest
from engine_support import VT, circuit, close, ngspice, run
from support import needs_ngspice

from spice.analysis.sensitivity import derivatives

DIVIDER = "v1 a 0 10\nr1 a b 1k\nvs b c 0\nr2 c 0 3k\ni1 0 c 0"
TRANSFERS = [
    (".tf v(b) v1", [0.75, 750, 4000]),
    (".tf v(a,b) v1", [0.25, 750, 4000]),
    (".tf v(b) i1", [750, 750, 750]),
    (".tf i(vs) v1", [0.25e-3, 4000, 4000]),
    (".tf i(vs) i1", [-0.75, 4000, 750]),
    (".tf i(v1) v1", [-0.25e-3, 4000, 4000]),
]


@pytest.mark.parametrize(("card", "expected"), TRANSFERS)
def test_gain_and_resistances_of_a_divider(card, expected):
    np.testing.assert_allclose(list(run(DIVIDER, card).values()), expected, 1e-9)


@needs_ngspice
@pytest.mark.parametrize("card", [card for card, _ in TRANSFERS])
def test_tf_agrees_with_ngspice(card):
    cards = DIVIDER + "\nd1 c e dm\n.model dm d(rs=20)\nr3 e 0 2k"
    ours, theirs = run(cards, card), ngspice(cards, card)
    for name in ours.keys() - {"vs#output_impedance"}:  # which ngspice gives as 1e20
        (same,) = (value for key, value in theirs.items() if name in key)
        close(ours[name], same)


def test_tf_follows_a_step_that_moves_its_source():
    cards = ("i1 0 a {bias}", "d1 a 0 dm", ".model dm d", ".step param bias list 1m 2m 5m")
    close(run(*cards, ".tf v(a) i1")["transfer_function"], VT / np.array([1e-3, 2e-3, 5e-3]))


def test_sens_by_elements_and_by_the_parameters_behind_them():
    cards = (".param a=1 b={3*a}", "v1 in 0 8", "r1 in out {a}", "r2 out 0 {b*2}", "i1 0 out 0")
    result = run(*cards, ".step param a list 1 2", ".sens v(out)")
    a = result["a"]
    close(result["v1"], [6 / 7] * 2)
    close(result["i1"], 6 / 7 * a)
    close(result["r1"], -48 / 49 / a)
    close(result["r2"], 8 / 49 / a)
    close(result["param:b"], 16 / 49 / a)
    close(result["param:a"] + 1, [1, 1])


def test_sens_by_a_model():
    result = run("i1 0 a 1m", "d1 a 0 dm", ".model dm d(is=1p n=2 rs=0)", ".sens v(a) i(d1)")
    close(result["v(a)/dm:is"], -2 * VT / 1e-12)
    close(result["v(a)/dm:n"], VT * np.log(1e9))
    close(result["v(a)/dm:rs"], 1e-3)
    close(result["v(a)/d1"], -2 * VT)
    close(result["i(d1)/i1"], 1)


def test_sens_by_hundreds_of_elements():
    chain = [f"r{k} n{k} n{k + 1} {k + 1}" for k in range(300)]
    result = run(*chain, "v1 n300 0 0", "i1 0 n0 2", ".sens v(n100)")
    close([result[f"r{k}"] for k in range(300)], 2 * (np.arange(300) >= 100))


CELLS = """
.param light=0.8 half={light/2} rs=5m
.subckt cell p n g=1
iph n j {9*g}
d1 j n si
rsh j n 10 tc1=1m
rs j p {rs}
.ends
.model si d(is=11n n=1.2 bv=12 isr=1u nr=2 ikf=50 rs=1m)
x1 a 0 cell g={light}
x2 b a cell g={half} m=2
b1 b out i=v(b,out)*100*light
vload out 0 0.9
.temp 40
"""
TARGETS = "light half rs temp x1.g x2.m x2.iph x1.rsh x1.d1.temp x2.d1.area vload"
TARGETS += " si.is si.n si.eg si.isr si.ikf si.rs si.vj"


def test_derivatives_by_many_values_at_once_match_finite_differences():
    cells = circuit(CELLS).with_options(reltol=1e-12)
    signals, voltages = ["i(vload)", "p(x1.d1)", "v(a,b)"], np.array([0.7, 0.9, 1.1])
    exact = derivatives(cells._flat, {"vload": voltages}, signals, TARGETS.split())
    for name in TARGETS.split():
        step = 1e-5 * cells.value(name)
        if name == "vload":
            high, low = (cells.sweep({name: voltages + h}) for h in (step, -step))
        else:
            nudged = (cells.with_values({name: cells.value(name) + h}) for h in (step, -step))
            high, low = (each.sweep({"vload": voltages}) for each in nudged)
        for signal in signals:
            close(exact[signal, name], (high[signal] - low[signal]) / (2 * step), 1e-4)
