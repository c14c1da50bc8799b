"""The load at maximum power: the paper's table, and its formula at the simulated maximum."""

import numpy as np
import pytest

import spice
from benchmarks.papers import best_load as paper


@pytest.fixture(scope="module")
def points():
    return paper.simulated()


def test_n_from_two_pairs():
    assert f"{spice.pv.ideality_factor(paper.PAIRS):.3f}" == "1.485"


@pytest.mark.parametrize(("column", "decimals"), [("i0", 4), ("load", 3), ("measured_ratio", 3)])
def test_the_papers_derived_columns(column, decimals):
    ours = paper.recomputed()[column].round(decimals)
    assert ours.tolist() == getattr(paper.TABLE, column).tolist()


def test_the_papers_formula_within_two_of_its_last_digit():
    ours, printed = paper.recomputed()["formula_ratio"], paper.TABLE.formula_ratio
    assert np.rint(1000 * ours) == pytest.approx(np.rint(1000 * printed), abs=2)


def test_the_exact_columns(points):
    assert (1000 * points.vmp).round(1).tolist() == paper.TABLE.exact_vmp.tolist()
    ratio = points.rmp / paper.cell(rounded=False).rs
    assert ratio.round(3).tolist() == paper.TABLE.exact_ratio.tolist()


def test_the_formula_is_exact_at_the_simulated_maximum(points):
    cell = paper.cell(rounded=False)
    assert cell.ratio(points.rmp, points.imp) == pytest.approx(points.rmp / cell.rs, rel=1e-6)


def test_the_models_imp_is_five_to_seven_percent_above_the_measured(points):
    excess = np.rint(100 * (points.imp / paper.TABLE.imp - 1))
    assert (excess.min(), excess.max()) == (5, 7)
