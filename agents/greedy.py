"""Taking the forecast as true."""

from poco_gym.arrays import Floats
from poco_gym.base_agent import BaseAgent
from poco_gym.envs.view import View


class Greedy(BaseAgent):
    """Play the exact minimiser of the round's loss under the forecast signal."""

    def decide(self, view: View) -> Floats:
        return view.coming.minimiser()
