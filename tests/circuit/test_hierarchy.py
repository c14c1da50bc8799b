import numpy as np
import pytest
from engine_support import circuit, close, ngspice, run
from support import needs_ngspice

import spice

NESTED = """
.param base=10 scale=2
.global rail
.subckt pair p n params: r=1
.subckt leg a b params: r=5
r1 a m {r}
r2 m b {r*scale}
.ends
x1 p mid leg r={r}
x2 mid n leg r={2*r}
rpull rail mid 1k
.ends
vrail rail 0 3
v1 in 0 9
xa in 0 pair r={base}
xb in 0 pair r=20 m=3
xc in 0 pair
"""


def test_nested_subcircuits_with_parameters_and_a_global_node():
    result = run(NESTED)
    for name, r, copies in [("xa", 10, 1), ("xb", 20, 3), ("xc", 1, 1)]:
        mid = (9 / (3 * r) + 3e-3) / (1 / (3 * r) + 1 / (6 * r) + 1e-3)
        close(result[f"v({name}.mid)"], mid)
        close(result[f"v({name}.x2.m)"], mid * 2 / 3)
        close(result[f"i({name}.x2.r1)"], copies * mid / (6 * r))
        close(result[f"p({name}.x2)"], copies * mid**2 / (6 * r))
        close(result[f"i({name})"], copies * (9 - mid) / (3 * r))


@needs_ngspice
def test_nested_subcircuits_agree_with_ngspice():
    cards = NESTED.replace(" m=3", "")  # ngspice does not pass m on to an inner X
    ours, theirs = run(cards), ngspice(cards, ".op")
    assert sorted(ours) == sorted(theirs)
    for name in theirs:
        close(ours[name], theirs[name])


@pytest.mark.parametrize(
    ("header", "body", "call", "ohms"),
    [
        ("", "", "", 1),
        ("r=2", "", "", 2),
        ("r=2", ".param r=3", "", 3),
        ("r=2", ".param r=3", "r=4", 4),
        ("r=2", "", "r={r*5}", 5),
        ("r={2*q} q=3", "", "q=4", 8),
        ("r={r*7}", "", "", 7),
        ("r=2 m=1", "", "m=3", 2),
    ],
)
def test_which_definition_of_a_parameter_holds(header, body, call, ohms):
    cards = (".param r=1", f".subckt s p {header}", body, "r1 p 0 {r}", ".ends")
    close(run(*cards, f"x1 a s {call}", "i1 0 a 1")["v(a)"], ohms)


BODY = """
.subckt s p
r1 p 0 10 m=2
i1 0 p 0.1
d1 p j dm
.model dm d(is=1n rs=1)
vs j 0 0.1
f1 p 0 vs 0.5
h1 h 0 vs 3
e1 e 0 h 0 2
g1 p 0 e 0 0.01
b1 p 0 i=0.01*v(p)**2+i(vs)+i(r1)/7
b2 k 0 v=i(vs)
r2 k p r={5+v(p)}
.ends
v1 a 0 0
.dc v1 0 2 0.25
"""


def test_m_is_that_many_copies_in_parallel_at_every_level():
    outer = ".subckt two p\nx1 p s m=2\n.ends"
    many = run(BODY, outer, "x1 a two m=3")
    one = run(BODY, "x1 a s")
    close(many["i(v1)"], 6 * one["i(v1)"])
    close(many["v(x1.x1.h)"], one["v(x1.h)"])


def test_a_local_model_takes_the_values_of_its_instance():
    cards = (".subckt s p r=1", ".model rm r(r={r})", "r1 p 0 rm", "i1 0 p 1", ".ends")
    result = run(*cards, "x1 a s r=2", "x2 b s r=3")
    close([result["v(a)"], result["v(b)"]], [2, 3])


def test_if_chooses_for_each_instance():
    body = (".if (big)", "r1 p 0 100", ".else", "r1 p 0 1", ".endif", "i1 0 p 1")
    calls = [f"x{k} n{k} s big={k % 2}" for k in range(4)]
    result = run(".subckt s p big=0", *body, ".ends", *calls)
    close([result[f"v(n{k})"] for k in range(4)], [1, 100, 1, 100])
    close([result[f"p(x{k}.r1)"] for k in range(4)], [1, 100, 1, 100])


def test_if_follows_a_changed_parameter():
    cards = (".param big=0", ".if (big)", "r1 a 0 100", ".else", "r1 a 0 1", ".endif", "i1 0 a 1")
    close(circuit(*cards).with_values(big=1).op()["v(a)"], 100)
    with pytest.raises(spice.InputError, match=r"\.if would change"):
        circuit(*cards).dc("big", 0, 1, 1)


@pytest.mark.parametrize(("nodes", "amperes"), [("0 a", 0.5), ("a a", 1), ("0 0", 1)])
def test_the_current_of_a_pin_is_its_own_whatever_shares_its_node(nodes, amperes):
    cards = (".subckt s p n", "i1 p n 1", "r1 p n 2", "i2 0 q 7", "r2 q 0 1", ".ends")
    result = run(*cards, f"x1 {nodes} s", "v1 a 0 1", "r1 a 0 1")
    close(result["i(x1)"], amperes)


def test_many_unlike_instances():
    ohms = np.random.default_rng(3).uniform(1, 9, 300).round(4)
    calls = [f"x{k} n{k} n{k + 1} s r={r}" for k, r in enumerate(ohms)]
    result = run(".subckt s a b r=1", "r1 a b {r}", ".ends", *calls, "i1 0 n0 1", "v1 n300 0 0")
    close([result[f"p(x{k}.r1)"] for k in range(300)], ohms)
