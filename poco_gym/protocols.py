"""The two interfaces that users implement."""

from typing import Protocol, runtime_checkable

from poco_gym.arrays import Floats, Floats32


@runtime_checkable
class Agent(Protocol):
    """Anything that maps observations to actions. It is constructed as ``Class(env, **parameters)``.

    ``compare`` hands an agent one observation at a time, unless its class sets ``batched = True``.
    """

    def reset(self) -> None:
        """Forget the past episode."""

    def act(self, obs: Floats32) -> Floats32:
        """Return the action for one observation, or a row of actions for each row of observations."""


@runtime_checkable
class Forecaster(Protocol):
    """A user's model of a signal. It is constructed with no arguments and asked once a round, in order."""

    def forecast(self, history: Floats, samples_ahead: int) -> float:
        """Return the expected mean of the next ``samples_ahead`` samples.

        ``history`` holds every sample since the last gap, oldest first, in the file's unit. It is read-only
        and never empty.
        """
