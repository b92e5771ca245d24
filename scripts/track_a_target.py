"""The update rules on a problem with no loads in it: following a moving point from inside the unit disc.

The loss is the smoothed distance sqrt(1 + |x - target|^2), whose gradient is 1-Lipschitz. A forecaster
sees the coming target with an error of at most epsilon, so its gradient is off by at most epsilon too.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from poco_agents import certified_step, ogd_step, omd_step, poco_step, pocob_step

Point = NDArray[np.float64]
ROUNDS, ETA, LIPSCHITZ = 500, 0.5, 1.0


def loss(x: Point, target: Point) -> Point:
    return np.asarray(np.sqrt(1 + np.sum((x - target) ** 2, axis=-1)))


def gradient(x: Point, target: Point) -> Point:
    return (x - target) / loss(x, target)


def project(x: Point) -> Point:
    return x / max(1.0, float(np.linalg.norm(x)))


def regret(rule: str, epsilon: float) -> float:
    rng = np.random.default_rng(0)
    x = anchor = past = np.zeros(2)
    total = 0.0
    for t in range(ROUNDS):
        target = 0.9 * np.array([np.cos(t / 9), np.sin(t / 14)]) + rng.normal(0, 0.1, 2)
        forecast = target + epsilon * project(rng.normal(size=2))
        revealed = gradient(x, past)
        x = ogd_step(x, revealed, ETA, project)
        hint = gradient(x, forecast)
        if rule == "poco":
            x, _ = poco_step(x, hint, epsilon, LIPSCHITZ, project)
        elif rule == "pocob":
            x, _ = pocob_step(x, hint, epsilon, partial(loss, target=past), 1e-3, project)
        elif rule == "pocob-certified":
            x, _ = certified_step(x, hint, epsilon, partial(loss, target=forecast), project)
        elif rule == "omd":
            x, anchor = omd_step(anchor, revealed, partial(gradient, target=forecast), ETA, project)
        total += float(loss(x, target) - loss(project(target), target))
        past = target
    return total


print(f"{'dynamic regret':16}", *(f"{f'epsilon {epsilon}':>13}" for epsilon in (0.01, 0.1, 1.0)))
for name in ("ogd", "poco", "pocob", "pocob-certified", "omd"):
    print(f"{name:16}", *(f"{regret(name, epsilon):13.3f}" for epsilon in (0.01, 0.1, 1.0)))
