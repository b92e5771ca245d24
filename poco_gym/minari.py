"""Any agent's play as an offline data set. This needs the ``minari`` extra."""

from poco_gym.adapters.extras import require

require("minari")

from poco_gym.adapters.offline import record  # noqa: E402

__all__ = ["record"]
