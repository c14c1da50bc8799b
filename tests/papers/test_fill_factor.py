"""Key points against irradiance, and the paper's 50 derivatives."""

import numpy as np
import pytest

from benchmarks.papers import fill_factor as paper


@pytest.mark.parametrize("cell", [1, 2])
def test_the_derivatives_within_one_percent(cell):
    printed = np.array(paper.DERIVATIVES[cell])
    assert printed.shape == (5, 5)
    np.testing.assert_allclose(paper.derivatives(cell), printed, rtol=0.01)


def test_the_fill_factor_rises_for_one_cell_and_peaks_for_the_other():
    irradiance = np.arange(100, 1001, 50)
    assert (np.diff(paper.simulated(1, irradiance).ff) > 0).all()
    assert 200 < irradiance[paper.simulated(2, irradiance).ff.argmax()] < 400
