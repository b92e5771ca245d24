"""Separate what the forecaster contributes from what the agent does, on a recording of the regulation signal.

python scripts/forecasters.py FILE [COLUMN [PERIOD]]
"""

import sys
from typing import Any

import poco_gym

AGENTS = ["ogd", "poco", "omd", "greedy", "adaptive"]

if len(sys.argv) < 2:
    sys.exit(__doc__)
column, period = [*sys.argv[2:], None, None][:2]
recording = poco_gym.read_signal(sys.argv[1], column, float(period) if period else None)
per_round = max(1, round(30 / recording.period))
means = recording.values[: len(recording.values) // per_round * per_round].reshape(-1, per_round).mean(axis=1)
cases: dict[str, dict[str, Any]] = {
    "`ar` on round means alone": {"signal": means, "period": per_round * recording.period},
    "`persistence`": {"signal": recording, "forecaster": "persistence"},
    "`ar`": {"signal": recording},
}

print(
    "| forecaster | error, kW | coverage |",
    *(f"`{name}` |" for name in AGENTS[1:]),
    "harmful rounds an episode, `poco` / `omd` |",
)
print("|---" * (len(AGENTS) + 3) + "|")
for title, arguments in cases.items():
    statistics = poco_gym.compare(AGENTS, **arguments).statistics
    mean = {
        name: {key: own[key]["mean"] for key in own if key not in ("vs_ogd", "sees_future")}
        for name, own in statistics.items()
    }
    cuts = [f"{100 - 100 * mean[name]['regret'] / mean['ogd']['regret']:.1f} % |" for name in AGENTS[1:]]
    forecast = f"{mean['ogd']['forecast_rmse_kw']:.2f} | {100 * mean['ogd']['forecast_coverage']:.1f} % |"
    print(
        f"| {title} | {forecast}",
        *cuts,
        f"{mean['poco']['harmful_rounds']:.1f} / {mean['omd']['harmful_rounds']:.1f} |",
    )
