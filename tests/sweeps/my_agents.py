"""A user's module, copied into the working folder. Its agents let a test hold, break or kill a cell."""

import os
import time
from pathlib import Path

import numpy as np


class Steered:
    """Holds one level. It logs each start in ``control``, and obeys the files there that bear its number."""

    def __init__(self, env, number, control):
        self.action = np.full(env.action_space.shape, number / 100, np.float32)
        self.number, self.control = number, Path(control)

    def reset(self):
        with (self.control / "starts").open("a") as log:
            log.write(f"{self.number} {os.getpid()} {os.getppid()}\n")
        if (self.control / f"raise-{self.number}").exists():
            raise RuntimeError("told to fail")
        if (self.control / f"crash-{self.number}").exists():
            os._exit(1)
        for _ in range(6000):
            if not (self.control / f"hold-{self.number}").exists():
                break
            time.sleep(0.05)

    def act(self, obs):
        return self.action
