import os
from pathlib import Path

import numpy as np
import pytest
from support import needs_ngspice

from spice.results.result import Axis, Result

CLAMP = """A diode clamp
.param series=1k
vin in 0 2 ac 1 sin(0 2 1k)
r1 in out {series}
c1 out 0 100n
d1 out 0 silicon
.model silicon d
"""
DIVIDER = "A divider\nvin in 0 1\nr1 in out 1\nr2 out 0 1\n.dc vin 0 4 1\n"


@pytest.fixture
def compare(cli):
    def with_netlist(text, *flags):
        Path("a.cir").write_text(text)
        return cli("compare", "a.cir", *flags)

    return with_netlist


def save_reference(signals):
    axis = Axis("vin", "voltage", np.arange(5.0))
    Result("dc", "", (axis,), {name: np.array(v) for name, v in signals.items()}).write_raw("a.raw")


@needs_ngspice
@pytest.mark.parametrize(
    "cards, flags, points",
    [
        (".op", "--set series=2k --set vin=3 --set temp=50 --set silicon.is=1p", 1),
        (".dc vin 0 40 0.1 temp 0 50 25", "", 1203),
        (".dc vin 2 0 -1\n.step param series list 1k 5k", "", 6),
        (".dc dec param series 1k 100k 1", "", 3),
        (".control\ndc vin 0 2 1\n.endc", "--save v(in,out) --save i(d1) --save p(r1)", 3),
        ("r2 out 0 {gauss(1k,0.5,1)}\nr3 out 0 {aunif(1k,500)}", "", 1),
        (".ac dec 5 1k 100meg", "", 26),
        (".tran 10u 2m", "", None),
    ],
)
def test_ngspice_is_asked_for_the_same_points(compare, cards, flags, points):
    done = compare(f"{CLAMP}{cards}\n", *flags.split())
    assert done.status == 0, done.out + done.err
    assert "not compared" not in done.out
    assert points is None or f", {points:,} point" in done.out


@needs_ngspice
def test_a_real_difference_is_found(compare):
    """ngspice puts a floor of 1e-28 A under the saturation current."""
    done = compare(CLAMP.replace("silicon d", "silicon d is=1e-30"))
    assert done.status == 1 and "DIFFERS" in done.out


@needs_ngspice
def test_ngspice_never_sees_the_commands_of_a_file(compare, tmp_path):
    commands = f"echo > {tmp_path}/written"
    Path("more.lib").write_text(f".control\n{commands}\n.endc\n")
    done = compare(f"{DIVIDER}*# {commands}\n.include more.lib\n.control\n{commands}\n.endc\n")
    assert done.status == 0
    assert sorted(os.listdir()) == ["a.cir", "more.lib"]


@needs_ngspice
def test_ngspice_has_a_time_limit(compare):
    done = compare(DIVIDER, "--time-limit", "1u")
    assert done.status == 1 and "ngspice was stopped" in done.err


def test_without_ngspice_it_says_how_to_get_it(compare, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    done = compare(DIVIDER)
    assert done.status == 2 and "apt install ngspice" in done.err


def test_a_raw_file_shows_the_worst_error_and_where(compare):
    save_reference({"v(out)": [0, 0.5, 1, 1.51, 2], "i(r1)": [0, 0.5, 1, 1.5, 2], "v(x)": [0] * 5})
    done = compare(DIVIDER, "--raw", "a.raw", "--plot", "a.png")
    lines = [" ".join(line.split()) for line in done.out.splitlines()]
    assert done.status == 1
    assert lines[2] == "v(out) 0.01 V 0.005 vin = 3 V DIFFERS"
    assert lines[3].startswith("i(r1)") and lines[4].endswith("not compared: v(x)")
    assert Path("a.png").exists()
    assert compare(DIVIDER, "--raw", "a.raw", "--tolerance", "6m").status == 0


@pytest.mark.parametrize("last, is_near", [(2.001, True), (2.1, False)])
def test_a_difference_within_the_usual_reltol_is_explained(compare, last, is_near):
    save_reference({"v(out)": [0, 0.5, 1, 1.5, last]})
    done = compare(DIVIDER, "--raw", "a.raw")
    assert (done.status, "usual reltol" in done.err) == (1, is_near)


def test_a_signal_that_is_zero_in_both_has_no_error(compare):
    save_reference({"i(r3)": [0.0] * 5})
    done = compare(f"{DIVIDER}r3 idle 0 1\n", "--raw", "a.raw")
    assert done.out.splitlines()[2].split()[:4] == ["i(r3)", "0", "A", "0"]


def test_nothing_in_common_is_no_agreement(compare):
    save_reference({"v(x)": [0] * 5})
    assert compare(DIVIDER, "--raw", "a.raw").status == 1
    done = compare(DIVIDER, "--raw", "a.raw", "--analysis", "op")
    assert done.status == 2 and "holds dc results, but the netlist runs op" in done.err
