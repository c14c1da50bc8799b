import numpy as np
import pytest
from engine_support import circuit, close, ngspice, on_both_engines, run
from support import needs_ngspice

from spice.analysis import dc

DIVIDER = """
.param low=2 double={2*low}
v1 a 0 10
i1 0 b 0
r1 a b 1 tc1=0.01
r2 b 0 {double} rm
.model rm r(tc1=0)
"""


def divided(v1=10, i1=0, r1=1, low=2, temp=27, r2=None, tc1=0):
    upper = r1 * (1 + 0.01 * (temp - 27))
    lower = (2 * low if r2 is None else r2) * (1 + tc1 * (temp - 27))
    return (v1 / upper + i1) / (1 / upper + 1 / lower)


@pytest.mark.parametrize("name", ["v1", "i1", "r1", "r2", "param low", "low", "temp"])
@pytest.mark.parametrize(
    ("sweep", "values"),
    [
        ("{} 1 2 0.25", [1, 1.25, 1.5, 1.75, 2]),
        ("{} 3 1 -1", [3, 2, 1]),
        ("lin {} 3 1 1", [3, 2, 1]),
        ("{} 1 2 0.6", [1, 1.6]),
        ("{} 5 5 0", [5]),
        ("dec {} 1 100 2", 10 ** np.linspace(0, 2, 5)),
        ("dec {} 100 1 1", [100, 10, 1]),
        ("oct {} 1 8 1", [1, 2, 4, 8]),
        ("{} list 3 1 2 2", [3, 1, 2, 2]),
    ],
)
def test_each_kind_of_sweep_over_each_kind_of_value(name, sweep, values):
    result, key = run(DIVIDER, ".dc " + sweep.format(name)), name.split()[-1]
    close(result[key], values, 1e-14)
    close(result["v(b)"], divided(**{key: np.array(values)}))


@pytest.mark.parametrize(("sweep", "points"), [("0 40 0.1", 401), ("0 22 0.01", 2201)])
def test_rounding_never_loses_the_last_point(sweep, points):
    values = run(DIVIDER, f".dc v1 {sweep}")["v1"]
    assert (len(values), values[-1]) == (points, float(sweep.split()[1]))


@on_both_engines
def test_sweeps_and_steps_nest_with_the_first_innermost(engine):
    steps = (".step param low list 1 3", ".step oct r1 1 4 1", ".step res rm(tc1) list 0 0.02")
    result = run(DIVIDER, ".dc v1 0 4 1 temp 0 90 30", *steps, f".options engine={engine}")
    assert result.shape == (2, 3, 2, 4, 5)
    tc1, r1, low, temp, v1 = (result[axis.name] for axis in result.axes)
    close(result["v(b)"], divided(v1=v1, r1=r1, low=low, temp=temp, tc1=tc1))


@pytest.mark.parametrize("card", [".temp 0 50 100", ".step temp 0 100 50"])
def test_a_list_of_temperatures_is_a_step(card):
    close(run(DIVIDER, card, ".op")["v(b)"], divided(temp=np.array([0, 50, 100])))


def test_a_step_reaches_into_subcircuits_and_options():
    cards = (".subckt s p r=1", "r1 p 0 {r*k} tc1=1", ".ends", "x1 a s", "i1 0 a 1", ".temp {t}")
    steps = (".step param k list 1 2", ".step x1.r list 3 5", ".step param t list 27 28")
    result = run(*cards, *steps)
    close(result["v(a)"], result["k"] * result["x1.r"] * (result["t"] - 26))


FOLLOWING = (DIVIDER, ".dc v1 0 {double} 1", ".step param low list 1 2")


def test_a_range_that_follows_a_step_gives_a_result_for_each_step():
    results = circuit(*FOLLOWING).run()
    assert [result.labels for result in results] == [{"low": 1}, {"low": 2}]
    for low, result in enumerate(results, 1):
        close(result["v(b)"], divided(v1=np.arange(2 * low + 1), low=low))
    close(circuit(*FOLLOWING, ".meas dc top max v(a)").measure()["top"], [2, 4])


def test_such_ranges_reach_the_files(cli, tmp_path):
    (tmp_path / "a.cir").write_text("\n".join(FOLLOWING))
    assert cli("run", "a.cir", "--csv", "a.csv", "-r", "a.raw").status == 0
    rows = np.loadtxt("a.csv", delimiter=",", skiprows=1)
    close(rows[:, :2].T, [[1, 1, 1, 2, 2, 2, 2, 2], [0, 1, 2, 0, 1, 2, 3, 4]])


CELLS = """
.subckt cell p n light=1
iph n j {9*light}
d1 j n si
rsh j n 10
rs j p 3m
.ends
.model si d(is=11n n=1.2 bv=12)
.model bypass d(is=1u rs=10m)
x1 a 0 cell
x2 b a cell light=0.3
x3 out b cell light=0.8
db a b bypass
vload out 0 0
"""


@needs_ngspice
@on_both_engines
@pytest.mark.parametrize("outer", ["temp -25 75 50", "rload 1 3 1"])
def test_a_shaded_string_agrees_with_ngspice(outer, engine):
    cards, sweep = CELLS + "rload out b 5", f".dc vload -1 2 0.015625 {outer}"
    ours, theirs = run(cards, sweep, f".options engine={engine}"), ngspice(cards, sweep)
    for name in ("i(vload)", "v(a)", "v(x2.j)"):
        close(ours[name].ravel(), theirs[name].ravel())


@pytest.mark.parametrize("block", [(16, 16), (16, 70), (150, 150)])
def test_a_sweep_in_blocks_equals_a_whole_one(block, monkeypatch):
    def curves():
        result = circuit(CELLS).dc("vload", 0, 2, 0.03, "temp", 0, 80, 20)
        return result["i(vload)"], result["p(x2.d1)"]

    whole = curves()
    monkeypatch.setattr(dc, "_longest_block", lambda request, signals: block[request.by_curve])
    for found, expected in zip(curves(), whole, strict=True):
        close(found, expected)


@pytest.mark.parametrize("threads", ["2", "5"])
def test_the_number_of_threads_changes_no_digit(threads, monkeypatch):
    def currents(count):
        monkeypatch.setenv("SUNSPICE_THREADS", count)
        string = circuit(CELLS, ".options engine=compiled")
        return string.dc("vload", 0, 2, 1e-4, "temp", 0, 80, 20)["i(vload)"]

    np.testing.assert_array_equal(currents(threads), currents("1"))


def test_a_result_does_not_depend_on_what_was_solved_before():
    string = circuit(CELLS)
    first = string.dc("vload", 0, 2, 0.1)["i(vload)"]
    string.with_values({"x2.light": 1}).dc("vload", 2, 0, 0.1)
    np.testing.assert_array_equal(string.dc("vload", 0, 2, 0.1)["i(vload)"], first)
