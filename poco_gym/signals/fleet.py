"""A user's own loads."""

from dataclasses import dataclass

from poco_gym.arrays import Floats


@dataclass(frozen=True, eq=False)
class Fleet:
    """One entry a load, with ``lower_kw <= 0 <= upper_kw`` and ``0 <= charge_kwh <= capacity_kwh``."""

    lower_kw: Floats
    upper_kw: Floats
    capacity_kwh: Floats
    charge_kwh: Floats
