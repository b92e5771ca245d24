"""A Ray for RLlib that stays on this machine. This needs the ``rllib`` extra."""

from poco_gym.adapters.extras import require
from poco_gym.adapters.private_ray import local_ray

require("rllib")

__all__ = ["local_ray"]
