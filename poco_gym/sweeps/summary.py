"""Finished cells as one tidy table, and as a mean for each agent in each setting."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from poco_gym.evaluation.statistics import Estimate, estimate
from poco_gym.evaluation.table import FUTURE_MARK
from poco_gym.sweeps.cells import Cell
from poco_gym.sweeps.folder import POLICIES
from poco_gym.sweeps.work import METRICS, Done


class Point(NamedTuple):
    """One agent in one setting. ``setting`` holds only what varies over the grid, with ``None`` for unset."""

    setting: dict[str, Any]
    label: str
    means: dict[str, Estimate]


def tidy_table(cells: Sequence[Cell], finished: Mapping[str, Done]) -> pd.DataFrame:
    """Return a row for each finished cell and episode, in the grid's order whatever order they ended in."""
    cells = [cell for cell in cells if cell.name in finished]
    parts: list[list[dict[str, Any]]] = [
        [{"cell": cell.name, **cell.setting} for cell in cells],
        [{"held_out": cell.held_out, "agent": cell.label, **cell.columns} for cell in cells],
        [{} if cell.agent else {"policy": f"{POLICIES}/{cell.name}"} for cell in cells],
    ]
    # As objects, so that whole numbers stay whole in a column that some cells leave empty.
    by_cell = pd.concat([pd.DataFrame(part, dtype=object) for part in parts], axis=1)
    results = [pd.DataFrame(finished[cell.name].results) for cell in cells]
    episodes = pd.concat(results, ignore_index=True)
    repeated = by_cell.drop(columns=episodes.columns, errors="ignore").iloc[
        np.repeat(np.arange(len(cells)), [len(rows) for rows in results])
    ]
    return pd.concat([repeated.reset_index(drop=True), episodes], axis=1)


def points(cells: Sequence[Cell], finished: Mapping[str, Done]) -> list[Point]:
    """Return the means. An interval is over training seeds where there are several, else over episodes."""
    settings = [cell.setting for cell in cells]
    names = dict.fromkeys(name for setting in settings for name in setting)
    varied = [name for name in names if len({setting.get(name) for setting in settings}) > 1]
    groups: dict[tuple[Any, ...], list[dict[str, list[Any]]]] = {}
    for cell, setting in zip(cells, settings, strict=True):
        if done := finished.get(cell.name):
            label = f"{cell.label} {FUTURE_MARK}" if done.results["sees_future"][0] else cell.label
            groups.setdefault((label, *map(setting.get, varied)), []).append(done.results)
    return [
        Point(dict(zip(varied, values, strict=True)), label, {name: _mean(runs, name) for name in METRICS})
        for (label, *values), runs in groups.items()
    ]


def _mean(runs: list[dict[str, list[Any]]], metric: str) -> Estimate:
    return estimate(runs[0][metric] if len(runs) == 1 else [np.mean(run[metric]) for run in runs])
