import numpy as np
import pytest
from engine_support import VT, circuit, close, ngspice, run
from support import needs_ngspice

import spice

LADDER = ".subckt s p\nv1 p m 1\nr1 m 0 2\n.ends\nv1 a 0 8\nr1 a b 1.5\nx1 b s"
SIGNALS = {
    "v(b)": 5,
    "V( A, B )": 3,
    "v(0,b)": -5,
    "v(b,gnd)": 5,
    "v(0)": 0,
    "b": 5,
    "v(x1.m)": 4,
    "v(x1.p)": 5,
    "i(v1)": -2,
    "v1#branch": -2,
    "i(r1)": 2,
    "@r1[i]": 2,
    "i(x1.v1)": 2,
    "i(v.x1.v1)": 2,
    "@r.x1.r1[p]": 8,
    "p(v1)": -16,
    "p(x1)": 10,
    "i(x1)": 2,
}


@pytest.mark.parametrize("name", SIGNALS)
def test_a_signal_saved_or_asked_for_later(name):
    close(run(LADDER)[name], SIGNALS[name])
    close(run(LADDER, save=name)[name], SIGNALS[name])


def test_saved_signals_keep_their_order():
    result = run(LADDER, save=["p(x1)", "v(b)", "i(r1)", "v(a,b)", "i(v1)"])
    assert list(result) == ["p(x1)", "v(b)", "i(r1)", "v(a,b)", "i(v1)"]
    close(list(result.values()), [10, 5, 2, 3, -2])


def test_a_signal_that_was_not_saved_says_so():
    with pytest.raises(spice.InputError, match="was not saved"):
        run(LADDER, save="v(a)")["i(r1)"]


@pytest.mark.parametrize("rs", [0, 1e-9, 5])
def test_a_diode_has_its_voltage_and_conductance_inside_its_resistance(rs):
    diode = circuit("i1 0 a 0", "d1 a 0 dm", f".model dm d(is=1p n=2 rs={rs})")
    for save in (None, ["@d1[id]", "@d1[vd]", "@d1[gd]"]):
        result = diode.dc("i1", 0.01, 0.05, 0.01, save=save)
        close(result["@d1[id]"], result["i1"])
        close(result["@d1[vd]"], 2 * VT * np.log(result["i1"] / 1e-12))
        close(result["@d1[gd]"], result["i1"] / (2 * VT))


BIPOLAR, MOSFET = "ic ib ie vbe vbc gm gpi go", "id vgs vds vbs gm gds gmbs"


@needs_ngspice
@pytest.mark.parametrize(
    ("card", "model", "sign", "names"),
    [
        ("q1 c b 0", "npn(vaf=50 rb=100 re=1 rc=10 is=1f)", 1, BIPOLAR),
        ("q1 c b 0", "pnp(vaf=50 rb=100 rbm=10 ikf=1m is=1f)", -1, BIPOLAR),
        ("m1 c b 0 0", "nmos(vto=0.2 kp=1m lambda=0.02 gamma=0.4 rs=10 rd=10)", 1, MOSFET),
        ("m1 0 b c 0", "pmos(vto=-0.2 kp=1m lambda=0.02 gamma=0.4 rs=10 rd=10)", -1, MOSFET),
        ("j1 c 0 b", "njf(lambda=0.02 rs=10)", 1, "id vgs vgd gm gds"),
        ("j1 c 0 b", "pjf(lambda=0.02)", -1, "id vgs vgd gm gds"),
    ],
)
def test_properties_of_transistors_are_those_of_ngspice(card, model, sign, names):
    cards = f"vc c 0 {5 * sign}\nvb b 0 {0.7 * sign}\n{card} tm\n.model tm {model}"
    signals = [f"@{card[:2]}[{name}]" for name in names.split()]
    ours, theirs = run(cards), ngspice(cards, ".op", ".save " + " ".join(signals))
    for signal in signals:
        close(ours[signal], next(theirs[name] for name in theirs if signal in name), 1e-5)


def test_a_control_block_reads_properties_beside_parameters(capsys):
    block = (".control", "op", "print @d1[gd]*@d1[area]", ".endc")
    run("i1 0 a 1", "d1 a 0 dm area=2", ".model dm d", *block)
    close(float(capsys.readouterr().out.split()[-1]), 2 / VT, 1e-5)


def test_a_conductance_has_no_phasor():
    with pytest.raises(spice.InputError, match="operating point"):
        run("i1 0 a 1 ac 1", "d1 a 0 dm", ".model dm d", ".ac lin 1 1 1", save="@d1[gd]")
