"""Newton's method for one time step, from a good first guess."""

from spice.kernel.language import any_lane, each, kernel, over_rows, run_all, spread
from spice.kernel.ops import Value
from spice.solver import state as control
from spice.solver.newton import Newton, iterate, load

_QUICK_ITERATIONS = 5.0
_LAST_STEP = 1e3  # times the tolerance; the error that it leaves is about its square


@kernel
def correct(newton: Newton, most: Value) -> tuple[Value, Value]:
    """Whether the step was solved, and in how many iterations.

    The devices are left loaded at the solution itself, so that no charge is lost. That load
    is also the test of convergence, which spares most steps a second factorisation.
    """
    state = newton.state
    state.controls[control.SHARE] = newton.reltol
    iteration, settled = spread(0.0), spread(False)
    load(newton)
    while True:
        iteration = iteration + 1
        moved_little = _take_step(newton)
        load(newton)
        settled = moved_little & _is_balanced(newton) & (state.controls[control.LIMITED] == 0)
        if any_lane(settled | (iteration >= _QUICK_ITERATIONS)):
            break
    if any_lane(~settled):  # the usual test also knows when only rounding is left
        while True:
            iteration = iteration + 1
            settled, lost = iterate(newton, iteration, spread(True))
            if any_lane(settled | lost | (iteration >= most)):
                break
        load(newton)
    return settled & (state.controls[control.UNDEFINED] == 0), iteration


@kernel
def _take_step(newton: Newton) -> Value:
    state = newton.state
    run_all(newton.solve, state)
    moving = spread(False)
    for k in each(state.x.shape[0] - 1):
        x = state.x[k + 1] - state.step[k + 1]
        state.x[k + 1] = x
        tolerance = newton.reltol * abs(x) + newton.floors[k + 1, 0, None]
        moving = moving | ~(abs(state.step[k + 1]) < _LAST_STEP * tolerance)
    return ~over_rows(moving)


@kernel
def _is_balanced(newton: Newton) -> Value:
    state = newton.state
    unbalanced = spread(False)
    for k in each(state.x.shape[0] - 1):
        allowed = state.allowed[k + 1] + newton.floors[k + 1, 1, None]
        unbalanced = unbalanced | ~(abs(state.residual[k + 1]) <= allowed)
    return ~over_rows(unbalanced)
