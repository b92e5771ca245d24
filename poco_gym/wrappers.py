"""Wrappers that make the environments easier to learn, for one environment and for a vector of them."""

from poco_gym.adapters.vector_wrappers import VectorRegretReward, VectorResidualAction, VectorTotalAction
from poco_gym.adapters.wrappers import RegretReward, ResidualAction, TotalAction

__all__ = [
    "RegretReward",
    "ResidualAction",
    "TotalAction",
    "VectorRegretReward",
    "VectorResidualAction",
    "VectorTotalAction",
]
