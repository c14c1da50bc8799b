import numpy as np
import pytest
from engine_support import circuit, close, run
from scipy import stats

from spice.analysis import dc

RUNS = 4000


def drawn(*cards, runs=RUNS, seed=1):
    return run(*cards, runs=runs, seed=seed)


def unrelated(*samples):
    return abs(np.corrcoef(samples) - np.eye(len(samples))).max() < 4 / np.sqrt(len(samples[0]))


@pytest.mark.parametrize(
    ("expression", "distribution"),
    [
        ("gauss(10, 0.3, 3)", stats.norm(10, 1)),
        ("agauss(10, 4, 2)", stats.norm(10, 2)),
        ("unif(10, 0.2)", stats.uniform(8, 4)),
        ("aunif(10, 3)", stats.uniform(7, 6)),
        ("mc(10, 0.1)", stats.uniform(9, 2)),
        ("10 + agauss(0, 3, 1) - agauss(0, 4, 1)", stats.norm(10, 5)),
    ],
)
def test_each_function_has_its_distribution_and_otherwise_its_nominal_value(
    expression, distribution
):
    card = f"v1 a 0 {{{expression}}}"
    assert stats.kstest(drawn(card)["v(a)"], distribution.cdf).pvalue > 1e-3
    assert run(card)["v(a)"] == 10


DRAW = "{agauss(0,1,1)}"


@pytest.mark.parametrize(
    "cards",
    [
        f"v1 a 0 {DRAW}\nv2 b 0 {DRAW}\nv3 c 0 {DRAW}",
        f".param x={DRAW}\nv1 a 0 {{x}}\nv2 b 0 {{x}}\nv3 c 0 {{x}}",
        f".func f() {DRAW}\nv1 a 0 {{f()}}\nv2 b 0 {{f()}}\nb3 c 0 v=f()",
        f".subckt s p\nv1 p 0 {DRAW}\n.ends\nx1 a s\nx2 b s\nx3 c s",
        f".subckt s p x={DRAW}\nv1 p 0 {{x}}\n.ends\nx1 a s\nx2 b s\nx3 c s",
        f".param x={DRAW}\n.subckt s p\nv1 p 0 {{x}}\n.ends\nx1 a s\nx2 b s\nx3 c s",
        f".subckt s p x=0\nv1 p 0 {{x}}\n.ends\nx1 a s x={DRAW}\nx2 b s x={DRAW}\nx3 c s x={DRAW}",
        f".subckt s p\nv1 p 0 {DRAW}\n.ends\n.subckt t p\nx1 p s\n.ends\nx1 a t\nx2 b t\nx3 c s",
        ".model dm d(n={agauss(1,0.05,1)})\n"
        + "\n".join(f"i{n} 0 {n} 1\nd{n} {n} 0 dm" for n in "abc"),
    ],
    ids=range(9),
)
def test_each_instance_draws_for_itself(cards):
    result = drawn(cards, runs=1000)
    assert unrelated(*(result[f"v({node})"] for node in "abc"))


def test_a_parameter_has_one_value_within_an_instance():
    body = (".subckt s p q", f".param x={DRAW}", "v1 p 0 {x}", "v2 q 0 {2*x}", ".ends")
    result = drawn(*body, "x1 a b s", runs=20)
    close(result["v(b)"], 2 * result["v(a)"])


def test_seed_and_number_alone_decide_a_run():
    first = drawn(f"v1 a 0 {DRAW}", seed=7)["v(a)"]
    np.testing.assert_array_equal(drawn(f"v1 a 0 {DRAW}", seed=7, runs=3)["v(a)"], first[:3])
    assert unrelated(first, drawn(f"v1 a 0 {DRAW}", seed=8)["v(a)"], np.roll(first, 1))


def test_an_added_element_changes_no_draw():
    cards = (".subckt s p", f"v1 p 0 {DRAW}", ".ends", "x1 a s")
    close(drawn("r1 a 0 1", *cards, runs=5)["v(a)"], drawn(*cards, runs=5)["v(a)"])


def test_a_run_keeps_its_draws_through_sweeps_steps_and_analyses():
    cards = (f"v1 a b {DRAW} ac 1", "v2 b 0 0", ".step temp list 0 50", ".dc v2 0 2 1", ".op")
    sweep, point, *waves = circuit(*cards, ".tran 1 2").run(runs=5)
    assert sweep.shape == (5, 2, 3)
    draws = point["v(a)"][:, 0]
    assert len(set(draws)) == 5
    close(sweep["v(a,b)"], np.broadcast_to(draws[:, None, None], sweep.shape))
    close([wave["v(a)"][-1] for wave in waves], np.repeat(draws, 2))


@pytest.mark.parametrize("card", [".param run=3\nv2 b 0 {run}", "i2 0 b 1\nrun b 0 3"])
def test_a_name_of_the_file_is_not_taken_for_the_run(card):
    result = drawn(f"v1 a 0 {DRAW}", card, runs=5)
    close(result["v(b)"], [3] * 5)
    assert len(set(result["v(a)"])) == 5


@pytest.mark.parametrize("name", ["run", "dummy"])
@pytest.mark.filterwarnings("ignore:.*nothing uses")
def test_stepping_a_counter_is_a_monte_carlo_as_in_ltspice(name):
    stepped = run("v1 a 0 {mc(5,0.1)}", f".step param {name} 1 20 1")
    np.testing.assert_array_equal(stepped["v(a)"], drawn("v1 a 0 {mc(5,0.1)}", runs=20)["v(a)"])


def test_stepping_a_real_parameter_draws_nothing():
    close(run("v1 a 0 {mc(x,0.1)}", ".step param x 1 3 1")["v(a)"], [1, 2, 3])


def test_runs_solved_curve_by_curve_equal_those_solved_together(monkeypatch):
    cards = (f"i1 0 a {DRAW}", "r1 a b {unif(2,0.5)}", "v1 b 0 0", ".dc v1 0 9 1")
    together = drawn(*cards, runs=4)
    monkeypatch.setattr(dc, "_longest_block", lambda request, signals: 10)
    apart = drawn(*cards, runs=4)
    for name in ("v(a)", "p(r1)"):
        close(apart[name], together[name], 1e-12)


def test_measurements_have_a_value_for_each_run():
    cards = (
        "v1 a 0 0",
        "r1 a b 1",
        "r2 b 0 {unif(1,0.5)}",
        ".dc v1 0 2 1",
        ".meas dc top max v(b)",
    )
    top = circuit(*cards).measure(runs=30, seed=4)["top"]
    close(top, drawn(*cards, runs=30, seed=4)["v(b)"][:, -1])
    assert np.ptp(top) > 0.2
