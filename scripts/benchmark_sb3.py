"""Steps a second through SB3VecEnv and through DummyVecEnv, in CPU time, with episode ends included."""

import time

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

from poco_gym.sb3 import SB3VecEnv
from poco_gym.wrappers import TotalAction, VectorTotalAction

ID, N_ENVS, ROUNDS, REPEATS = "POCO-Regulation-v0", 64, 240, 15


def steps_per_second(env: VecEnv) -> float:
    shape = (ROUNDS, N_ENVS, *env.action_space.sample().shape)
    actions = np.random.default_rng(0).uniform(-1, 1, shape).astype(np.float32)
    env.seed(0)
    env.reset()
    started = time.process_time()
    for action in actions:
        env.step(action)
    return ROUNDS * N_ENVS / (time.process_time() - started)


def main() -> None:
    cases = {
        "raw actions": (gym.make_vec(ID, N_ENVS), lambda: gym.make(ID)),
        "one number": (VectorTotalAction(gym.make_vec(ID, N_ENVS)), lambda: TotalAction(gym.make(ID))),
    }
    for name, (vector, single) in cases.items():
        envs = SB3VecEnv(vector), DummyVecEnv([single] * N_ENVS)
        # In turns, so that a busy moment slows both.
        ours, dummy = np.median([[steps_per_second(env) for env in envs] for _ in range(REPEATS)], axis=0)
        print(f"{name}: SB3VecEnv {ours:,.0f}, DummyVecEnv {dummy:,.0f} steps a second: {ours / dummy:.1f}x")


if __name__ == "__main__":
    main()
