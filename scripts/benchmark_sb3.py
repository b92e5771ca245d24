"""Steps a second through SB3VecEnv and through DummyVecEnv, in CPU time, with episode ends included."""

import time

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

from poco_gym.sb3 import SB3VecEnv
from poco_gym.wrappers import TotalAction, VectorTotalAction

ID, N_ENVS, ROUNDS, REPEATS = "POCO-Regulation-v0", 64, 240, 5


def steps_per_second(env: VecEnv) -> float:
    actions = np.random.default_rng(0).uniform(-1, 1, (ROUNDS, N_ENVS, *env.action_space.shape))
    env.seed(0)
    env.reset()
    seconds = []
    for _ in range(REPEATS):
        started = time.process_time()
        for action in actions.astype(np.float32):
            env.step(action)
        seconds.append(time.process_time() - started)
    return ROUNDS * N_ENVS / float(np.median(seconds))


def main() -> None:
    cases = {
        "raw actions": (gym.make_vec(ID, N_ENVS), lambda: gym.make(ID)),
        "one number": (VectorTotalAction(gym.make_vec(ID, N_ENVS)), lambda: TotalAction(gym.make(ID))),
    }
    for name, (vector, single) in cases.items():
        ours, dummy = steps_per_second(SB3VecEnv(vector)), steps_per_second(DummyVecEnv([single] * N_ENVS))
        print(f"{name}: SB3VecEnv {ours:,.0f}, DummyVecEnv {dummy:,.0f} steps a second: {ours / dummy:.1f}x")


if __name__ == "__main__":
    main()
