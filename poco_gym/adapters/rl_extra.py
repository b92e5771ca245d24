"""Whether the ``rl`` extra is there, found out without importing it."""

from importlib.util import find_spec

INSTALL_RL = 'This needs Stable-Baselines3 and torch. Install them with: pip install "poco-gym[rl]"'


def has_rl_extra() -> bool:
    """Return whether Stable-Baselines3 and torch are installed."""
    return all(find_spec(name) is not None for name in ("stable_baselines3", "torch"))
