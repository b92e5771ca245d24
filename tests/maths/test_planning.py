import cvxpy as cp
import numpy as np
import pytest

from poco_gym.maths.planning import Loads, PlanningError, plan

LOADS = Loads(*np.array([[0.1, 0.5, 0.28], [0.3, 0.6, 0.3], [-0.05, -0.02, -0.04], [0.03, 0.06, 0.04]]))


@pytest.mark.parametrize("enforce", [False, True])
@pytest.mark.parametrize(("alpha", "one_sided"), [(1.0, False), (1.01, True), (0.97, False)])
@pytest.mark.parametrize("blocks", [(1,) * 14, (1, 2, 4, 7)])
def test_plan_agrees_with_cvxpy(blocks, alpha, one_sided, enforce):
    means = np.random.default_rng(0).normal(0.05, 0.06, len(blocks))
    ours = plan(LOADS, means, blocks, 0.02, alpha, one_sided, enforce)

    x = cp.Variable(ours.shape)
    charge, cost, constraints = LOADS.charge, 0, []
    for block, length in enumerate(blocks):
        constraints += [x[block] >= LOADS.lower, x[block] <= LOADS.upper]
        for _ in range(length):
            charge, gap = alpha * charge + x[block], means[block] - cp.sum(x[block])
            cost += cp.square(cp.pos(gap) if one_sided else gap) + 0.02 * cp.sum_squares(
                charge - LOADS.capacity / 2
            )
            constraints += [charge >= 0, charge <= LOADS.capacity] if enforce else []
    best = cp.Problem(cp.Minimize(cost), constraints).solve(cp.CLARABEL)
    x.value = ours
    assert cost.value == pytest.approx(best, rel=1e-5)
    assert max(np.max(constraint.violation()) for constraint in constraints) < 1e-8


def test_a_failed_solve_is_an_error():
    below_empty = LOADS._replace(charge=np.array([-5.0, 0.5, 0.2]))
    with pytest.raises(PlanningError, match="3 loads over 2 rounds failed"):
        plan(below_empty, np.zeros(2), (1, 1), 0.02, 1.0, False, True)
