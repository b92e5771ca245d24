"""What a load may do in one round, and how an action in [-1, 1] names it."""

from poco_gym.maths.compiler import inlined


@inlined
def clip(value: float, low: float, high: float) -> float:
    """Return the nearest point of [low, high]."""
    return min(max(value, low), high)


@inlined
def within_capacity(
    charge: float, capacity: float, lower: float, upper: float, alpha: float
) -> tuple[float, float]:
    """Return the dispatch limits that keep the charge in [0, capacity], as far as the power limits allow."""
    coasting = alpha * charge
    return clip(-coasting, lower, upper), clip(capacity - coasting, lower, upper)


@inlined
def dispatch_of(action: float, lower: float, upper: float) -> float:
    """Map -1, 0 and +1 to the lower limit, no change and the upper limit."""
    return max(action, 0.0) * upper - min(action, 0.0) * lower


@inlined
def action_of(dispatch: float, lower: float, upper: float) -> float:
    """Invert ``dispatch_of``. A direction in which the load cannot move maps to 0."""
    reach = upper if dispatch > 0.0 else -lower
    return clip(dispatch / reach, -1.0, 1.0) if reach > 0.0 else 0.0
