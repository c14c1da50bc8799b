import numpy as np
import pytest
from engine_support import circuit, close, ngspice, on_both_engines, run
from support import needs_ngspice

RESISTORS = [
    ("r1 a 0 100", 100),
    ("r1 a 0 -50", -50),
    ("r1 a 0 100 m=4", 25),
    ("r1 a 0 100 scale=3", 300),
    ("r1 a 0 100 tc1=0.01 tc2=1e-4", 175),
    ("r1 a 0 100 tc1=0.01 temp=37", 110),
    ("r1 a 0 100 tc1=0.01 dtemp=10", 160),
    ("r1 a 0 100 rm\n.model rm r(tc1=0.01 tnom=57)", 120),
    ("r1 a 0 100 rm tc1=0.02\n.model rm r(tc1=0.01)", 200),
    ("r1 a 0 rm\n.model rm r(r=30)", 30),
    ("r1 a 0 rm l=20u w=4u\n.model rm r(rsh=10 narrow=1u)", 100),
    ("r1 a 0 {temper}", 77),
    ("r1 a 0 r={50+v(a)/2}", 100),
    ("r1 a 0 r={50+v(a)/4} tc1=0.01", 120),
]


@pytest.mark.parametrize(("cards", "ohms"), RESISTORS)
def test_resistance(cards, ohms):
    close(run("i1 0 a 1", cards, ".temp 77")["v(a)"], ohms)


@needs_ngspice
def test_resistances_are_those_of_ngspice():
    cards = ".temp 77\n" + "\n".join(
        f"i1 0 a 1\n{text}".replace("1 ", f"{k} ", 1)
        .replace("r1 a", f"r{k} a")
        .replace(" a ", f" a{k} ")
        .replace("(a)", f"(a{k})")
        .replace("rm", f"rm{k}")
        for k, (text, _) in enumerate(RESISTORS)
    )
    theirs = ngspice(cards, ".op")
    close([theirs[f"v(a{k})"] for k in range(len(RESISTORS))], [ohms for _, ohms in RESISTORS])


@on_both_engines
@pytest.mark.parametrize("ohms", [0, 1e-30, 1e-12, 1e-7])
def test_a_tiny_resistance_is_an_exact_short(ohms, engine):
    result = run("v1 a 0 1", f"r1 a b {ohms}", "r2 b 0 1meg", f".options engine={engine}")
    close([result["i(r1)"], result["i(v1)"]], [1e-6, -1e-6], 1e-9)


@on_both_engines
def test_a_resistance_may_be_swept_from_zero(engine):
    result = run("v1 a 0 1", "r1 a b 1", "r2 b 0 1", ".dc r1 0 3 1", f".options engine={engine}")
    close(result["i(r1)"], [1, 1 / 2, 1 / 3, 1 / 4])


def test_shorts_in_parallel_share_the_current():
    close(run("i1 0 a 2", "r1 a 0 0", "r2 a 0 0")["i(r1)"], 1)


def test_at_dc_a_capacitor_is_open_and_an_inductor_a_short():
    result = run("v1 a 0 6", "l1 a b 1m", "r1 b c 1", "c1 c 0 1u", "r2 c 0 2")
    close([result[name] for name in ("v(b)", "v(c)", "i(l1)", "i(c1)")], [6, 4, 2, 0])


def test_signs_of_sources():
    result = run("i1 a 0 1", "r1 a 0 1", "v1 b 0 2", "r2 b 0 1")
    close([result[name] for name in ("v(a)", "i(i1)", "i(v1)", "p(v1)")], [-1, 1, -2, -4])


def test_a_waveform_gives_the_dc_value_only_if_there_is_none():
    result = run("v1 a 0 pulse(3 5 1)", "v2 b 0 dc 1 sin(2 1 1k)", "r1 a b 1")
    close([result["v(a)"], result["v(b)"]], [3, 1])


def test_ltspice_source_resistances():
    cards = ("v1 a 0 3 rser=1", "r1 a 0 2", "i1 0 b 1 rpar=2", "r2 b 0 2")
    result = circuit(*cards, dialect="ltspice").op()
    close([result["v(a)"], result["v(b)"]], [2, 1])


# v(a) is swept, v(b) is 2 V, and i(vs) is v(a)/4. The output drives 1 Ω.
CONTROLS = "va a 0 0\nvb b 0 2\nvs a s 0\nrs s 0 4\nrb b 0 2\nro o 0 1"
CONTROLLED = {
    "e1 o 0 a b 3": lambda a: 3 * (a - 2),
    "g1 0 o a b 3": lambda a: 3 * (a - 2),
    "g1 0 o a 0 3 m=2": lambda a: 6 * a,
    "f1 0 o vs 8": lambda a: 2 * a,
    "h1 o 0 vs 8": lambda a: 2 * a,
    "e1 o 0 poly(1) a 0 1 2 3 4": lambda a: 1 + 2 * a + 3 * a**2 + 4 * a**3,
    "g1 0 o poly(2) a 0 b 0 1 2 3 4 5 6": lambda a: 1 + 2 * a + 6 + 4 * a**2 + 10 * a + 24,
    "f1 0 o poly(1) vs 1 0 16": lambda a: 1 + a**2,
    "h1 o 0 poly(2) vs vb 0 4 1 0 4": lambda a: a - 1 - a,
    "e1 o 0 value={v(a)*v(a,b)}": lambda a: a * (a - 2),
    "g1 0 o value={4*i(vs)+1}": lambda a: a + 1,
    "e1 o 0 table {v(a)} = (-1.25,0) (0.25,3) (1.75,0)": lambda a: np.maximum(
        3 - 2 * abs(a - 0.25), 0
    ),
    "g1 0 o table {2*v(a)} = (-0.5,1) (2.5,4)": lambda a: np.clip(2 * a + 1.5, 1, 4),
    "b1 o 0 v=tanh(v(a))+sqrt(abs(v(a)))": lambda a: np.tanh(a) + np.sqrt(abs(a)),
    "b1 0 o i=v(a)>0.26 ? ln(v(a)) : exp(v(a))": lambda a: np.where(
        a > 0.26, np.log(np.maximum(a, 0.25)), np.exp(a)
    ),
    "b1 o 0 v=max(v(a),0)*temper+min(i(vs),0)": lambda a: np.where(a > 0, 27 * a, a / 4),
    "b1 o 0 v=pwl(v(a),0,0,1,2)": lambda a: 2 * a,
    "b1 o 0 v=4*i(rs)": lambda a: a,
    "b1 0 o i=v(a)+v(o)/2": lambda a: 2 * a,
}


@pytest.mark.parametrize("card", CONTROLLED)
def test_controlled_sources(card):
    result = run(CONTROLS, card, ".dc va -3 3 0.5")
    close(result["v(o)"], CONTROLLED[card](result["va"]))


def all_controlled():
    """Each source with an output of its own."""
    cards = [CONTROLS.removesuffix("\nro o 0 1")]
    for k, card in enumerate(CONTROLLED):
        own = card[2:].replace(" o ", f" o{k} ").replace("v(o)", f"v(o{k})")
        cards += [f"{card[0]}x{k}{own}", f"ro{k} o{k} 0 1"]
    return "\n".join(cards)


@needs_ngspice
@on_both_engines
def test_controlled_sources_agree_with_ngspice_also_at_the_corners_of_tables(engine):
    cards, sweep = all_controlled(), ".dc va -3 3 0.03125"
    ours, theirs = run(cards, sweep, f".options engine={engine}"), ngspice(cards, sweep)
    for k in range(len(CONTROLLED)):
        close(ours[f"v(o{k})"], theirs[f"v(o{k})"])
