"""What the two ensemble methods share: a pool of step sizes, and a rate for weighing its members."""

from typing import Any

import numpy as np

from poco_gym import checks
from poco_gym.arrays import Floats
from poco_gym.base_agent import BaseAgent
from poco_gym.envs.view import View


class Ensemble(BaseAgent):
    """Experts whose step sizes halve from ``largest_step``/L, weighed at ``meta_rate``.

    The rate is per squared unit of signal, so that one value serves fleets of any size.
    """

    def __init__(
        self,
        env: Any,
        tuned: dict[str, tuple[float, float]],
        largest_step: float | None,
        meta_rate: float | None,
        n_experts: int,
    ) -> None:
        super().__init__(env)
        usual_step, usual_rate = tuned[self.task.problem]
        largest_step = usual_step if largest_step is None else largest_step
        meta_rate = usual_rate if meta_rate is None else meta_rate
        halvings = np.arange(checks.whole_number("n_experts", n_experts, 1, 30))
        self.steps: Floats = (
            checks.positive("largest_step", largest_step) / self.task.lipschitz / 2.0**halvings
        )
        self.rate = checks.positive("meta_rate", meta_rate) / self.task.units.signal**2

    def copies(self, view: View) -> Floats:
        """Return the last dispatch once for each expert, by row, expert and load."""
        return np.repeat(view.fields.last_dispatch[:, None], len(self.steps), axis=1)
