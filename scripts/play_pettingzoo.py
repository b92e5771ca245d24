"""Let each load follow its own forecast gradient, with no coordinator. Needs the `pettingzoo` extra.

python scripts/play_pettingzoo.py
"""

import numpy as np

from poco_gym.pettingzoo import parallel_env


def episode_loss(step_size: float) -> float:
    env = parallel_env("regulation", n_loads=10)
    views, _ = env.reset(seed=0)
    loss = 0.0
    while env.agents:
        actions = {}
        for agent in env.agents:
            own = env.unpack(views[agent])
            dispatch = own.last_dispatch - step_size * own.forecast_gradient
            actions[agent] = np.clip(dispatch / own.upper, -1, 1)  # A drawn load's limits are symmetric.
        views, rewards, *_ = env.step(actions)
        loss -= rewards["load_0"]
    return loss


if __name__ == "__main__":
    print(f"idle: loss {episode_loss(0.0):.4f}")
    print(f"each load for itself: loss {episode_loss(0.05):.4f}")
