"""Stable-Baselines3 on our vector environment, and its models as agents. This needs the ``rl`` extra."""

from poco_gym.adapters.rl_extra import INSTALL_RL, has_rl_extra

if not has_rl_extra():
    raise ModuleNotFoundError(INSTALL_RL, name="stable_baselines3")

from poco_gym.adapters.sb3_agent import SB3Agent
from poco_gym.adapters.sb3_vec_env import SB3VecEnv

__all__ = ["SB3Agent", "SB3VecEnv"]
