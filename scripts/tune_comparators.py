"""Choose the step sizes and meta rates of ader and sword++ by mean regret, on seeds that no result uses."""

from itertools import product

import poco_gym

SEED, EPISODES = 10_000, 50
STEPS = (0.5, 0.75, 1.0, 1.5, 2.0, 4.0, 8.0, 16.0, 32.0)
RATES = (0.1, 1.0, 10.0, 100.0, 1000.0, 1e4, 1e5)
EXTRAS: dict[str, list[dict[str, float]]] = {
    "ader": [{}],
    "sword++": [{"correction": correction} for correction in (0.0, 0.5, 2.0)],
}

for problem, (name, extras) in product(("regulation", "curtailment"), EXTRAS.items()):
    grid = [
        {"agent": name, "largest_step": step, "meta_rate": rate, "n_experts": count, **extra}
        for step, rate, count, extra in product(STEPS, RATES, (2, 4, 6), extras)
    ]
    results = poco_gym.compare(["ogd", *grid], problem, episodes=EPISODES, seed=SEED).results
    regret = results.groupby("agent")["regret"].mean().sort_values()
    print(f"{problem}: ogd has {regret.pop('ogd'):.5f}\n{regret.head(5).to_string(header=False)}\n")
