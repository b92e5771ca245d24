"""The problems as cooperative games in which each load is an agent. This needs the ``pettingzoo`` extra."""

from poco_gym.adapters.extras import require

require("pettingzoo")

from poco_gym.adapters.parallel_loads import parallel_env  # noqa: E402

__all__ = ["parallel_env"]
