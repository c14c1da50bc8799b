import numpy as np
import pytest
from engine_support import VT, close, ngspice, on_both_engines, refusal, run
from support import needs_ngspice

import spice

SCHMITT = "vin in 0 0\nb1 out 0 v=5*tanh(20*(v(out)/5-v(in)))\nr1 out 0 1k"
HARD_SCHMITT = "vin in 0 0\nb1 out 0 v=v(in) > (v(out) > 0 ? -0.501 : 0.501) ? 5 : -5\nr1 out 0 1k"
SWEEPS = [".dc vin -2 2 0.015625", ".dc vin 2 -2 -0.015625"]


def switching_point(result):
    (point,) = np.flatnonzero(np.diff(np.sign(result["v(out)"])))
    return result["v(in)"][point + 1]


@on_both_engines
@pytest.mark.parametrize(("sweep", "side"), [(SWEEPS[0], 1), (SWEEPS[1], -1)])
def test_a_schmitt_trigger_stays_on_its_branch_up_to_the_fold(sweep, side, engine):
    held = np.sqrt(1 - 1 / 20)  # where the loop gain is 1
    fold = held - np.arctanh(held) / 20
    option = f".options engine={engine}"
    assert 0 < side * switching_point(run(SCHMITT, sweep, option)) - fold < 0.015625
    assert 0 < side * switching_point(run(HARD_SCHMITT, sweep, option)) - 0.501 < 0.015625


@needs_ngspice
@pytest.mark.parametrize("sweep", SWEEPS)
@pytest.mark.parametrize("cards", [SCHMITT, HARD_SCHMITT])
def test_a_schmitt_trigger_switches_where_ngspice_does(cards, sweep):
    assert switching_point(run(cards, sweep)) == switching_point(ngspice(cards, sweep))


@pytest.mark.parametrize("side", [1, -1])
def test_nodeset_chooses_among_solutions(side):
    close(run(SCHMITT, f".nodeset v(out)={4 * side}")["v(out)"], 5 * side)


@on_both_engines
def test_an_exponential_converges_from_far_away(engine):
    cards = ("i1 0 a 0", f"b1 a 0 i=1e-14*(exp(v(a)/{VT!r})-1)", "r1 a 0 1e12")
    result = run(*cards, ".dc i1 list 1k 1m 9", f".options engine={engine}")
    close(result["v(a)"], VT * np.log(result["i1"] / 1e-14))


def test_an_expression_may_be_undefined_on_the_way_to_the_solution():
    result = run("v1 a 0 4", "b1 b 0 v=1/v(a)+ln(v(a))+sqrt(v(a)-3)")
    close(result["v(b)"], 1.25 + np.log(4))


@on_both_engines
@pytest.mark.parametrize("expression", ["1/v(a)", "ln(v(a))", "sqrt(v(a)-0.5)"])
def test_an_undefined_value_is_an_error_that_names_the_element(expression, engine):
    cards = ("v1 a 0 0", f"b7 b 0 v={expression}", ".dc v1 2 -2 1", f".options engine={engine}")
    message = refusal(*cards, error=spice.SimulationError)
    assert "v1 = 0 V" in message
    assert "b7" in message


def test_a_behavioural_resistor_may_reach_zero():
    result = run("v1 a 0 1", "vc c 0 0", "r1 a b r={v(c)}", "r2 b 0 1", ".dc vc 0 2 1")
    close(result["i(r2)"], [1, 1 / 2, 1 / 3])
