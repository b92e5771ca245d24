"""A user's working folder, and ways to run sweeps in it."""

import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from poco_gym.sweeps.driver import run_sweep
from poco_gym.sweeps.grid import read_grid
from poco_gym.sweeps.work import run_cell


def in_process(cells, inputs):
    for cell in cells:
        yield cell, run_cell(cell, *inputs.of(cell))


class Desk:
    """``folder`` holds the user's files; ``control`` steers the agents of my_agents.py."""

    def __init__(self, root):
        self.folder, self.control = root / "desk", root / "control"
        self.grid, self.out = self.folder / "grid.toml", self.folder / "runs" / "grid"
        self.folder.mkdir()
        self.control.mkdir()
        shutil.copy(Path(__file__).with_name("my_agents.py"), self.folder)
        (self.folder / "fleet.csv").write_text("power_kw,capacity_kwh\n2,10\n3,12\n1,8\n")
        self.write_signal("a.csv", 1)
        self.write_signal("b.csv", 2)

    def write_signal(self, name, seed):
        values = np.random.default_rng(seed).normal(size=200).cumsum()
        (self.folder / name).write_text("level\n" + "".join(f"{value:.4f}\n" for value in values))

    def write(self, text):
        self.grid.write_text(text, "utf-8")

    def write_steered(self, count):
        agent = f"agent = 'my_agents:Steered', label = 'mine', control = '{self.control}'"
        self.write(
            f"episodes = 1\nagents = [{{ {agent}, number = {list(range(count))} }}]\n"
            "[arguments]\nhorizon = 5\nn_loads = 3\n"
        )

    def sweep(self, text=None, runner=in_process, out=None):
        if text is not None:
            self.write(text)
        return run_sweep(read_grid(self.grid), out or self.out, runner, "regret", lambda *_: None, print)

    def table(self):
        """Python's own parser reads the numbers, as that of pandas may miss the last digit."""
        exact = ("loss", "regret", "tracking_rmse_kw", "forecast_rmse_kw")
        return pd.read_csv(self.out / "results.csv", converters=dict.fromkeys(exact, float))

    def saved(self):
        return sorted((self.out / "cells").glob("*.json"))

    def starts(self):
        """Return the number, process and parent process of every cell of ``write_steered`` that has begun."""
        log = self.control / "starts"
        lines = map(str.split, log.read_text().splitlines() if log.exists() else [])
        return [tuple(map(int, line)) for line in lines]

    @contextmanager
    def started(self, *flags):
        """Yield the running command, and kill it afterwards if it is still there."""
        # -P, since the installed command does not have the working folder first on its path either.
        command = [sys.executable, "-P", "-m", "poco_gym", "sweep", "grid.toml", *flags]
        with subprocess.Popen(
            command, cwd=self.folder, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        ) as process:
            try:
                yield process
            finally:
                process.kill()

    def command(self, *flags):
        with self.started(*flags) as process:
            output, _ = process.communicate(timeout=600)
        return process.returncode, output


def wait_until(condition):
    """The limit only keeps a broken test from hanging."""
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.1)
    raise AssertionError("It never happened.")


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] not in "ZX"
    except (FileNotFoundError, ProcessLookupError):
        return False
