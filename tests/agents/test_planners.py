import numpy as np
import pytest
from support import CURTAILMENT, TIGHT_FLEET, make, mean_of, rounds, wandering

import poco_gym
from poco_gym import InputError, make_agent


@pytest.mark.parametrize("problem", ["regulation", "curtailment"])
@pytest.mark.parametrize(
    "options",
    [{"n_loads": 5}, {"fleet": TIGHT_FLEET, "signal": wandering(90).tolist()}],
    ids=["synthetic", "own"],
)
def test_no_agent_beats_the_ceiling_in_any_episode(problem, options):
    agents = "clairvoyant,mpc,oracle,adaptive,poco,ogd,zero"
    results = poco_gym.compare(agents, problem, episodes=3, horizon=30, **options).results
    losses = results.pivot(index="seed", columns="agent", values="loss")
    assert losses.ge(losses["clairvoyant"] * (1 - 1e-6), axis=0).all(axis=None)


@pytest.mark.parametrize(("problem", "ceiling"), [("regulation", 0.334), ("curtailment", 0.84)])
def test_mpc_is_within_five_per_cent_of_the_ceiling(problem, ceiling):
    loss = mean_of("loss", "clairvoyant,mpc", problem, episodes=4)
    assert loss["clairvoyant"] == pytest.approx(ceiling, rel=0.08)
    assert loss["mpc"] < 1.05 * loss["clairvoyant"]


def test_mpc_is_causal():
    def dispatches(signal):
        env = make(signal=signal.tolist(), signal_scale=10, n_loads=4)
        return np.array([info["dispatch"] for *_, info in rounds(env, make_agent("mpc", env).act)])

    signal = wandering(30)
    first, second = dispatches(signal), dispatches(np.append(signal[:20], -signal[20:]))
    np.testing.assert_array_equal(first[:21], second[:21])
    assert not np.array_equal(first[21], second[21])


def test_the_ceiling_says_when_it_is_not_proven():
    runaway = [{"lower_kw": 0.0, "upper_kw": 9.0, "capacity_kwh": 0.5, "charge_kwh": 0.1}]
    env = make(CURTAILMENT, fleet=runaway, alpha=1.05, signal=[1.0] * 30, signal_scale=2.0)
    with pytest.warns(UserWarning, match="not a proven ceiling"):
        list(rounds(env, make_agent("clairvoyant", env).act))


def test_a_plan_past_the_limit_is_refused():
    with pytest.raises(InputError, match="horizon x n_loads may be at most 1,000,000"):
        make_agent("clairvoyant", make(n_loads=100_000))


def test_results_carry_the_ceilings_caveat():
    with pytest.warns(UserWarning, match="not a proven ceiling"):
        result = poco_gym.compare(
            "clairvoyant", "curtailment", episodes=1, horizon=600, enforce_capacity=True
        )
    assert "not a proven ceiling" in result.summary["notes"][-1]


def test_the_ceiling_holds_where_alpha_magnifies_rounding():
    loss = mean_of(
        "loss", "clairvoyant,mpc", alpha=1.1, step_seconds=3600, n_loads=3, horizon=240, episodes=1
    )
    assert loss["clairvoyant"] <= loss["mpc"]


def test_one_way_loads_at_their_limits_can_be_planned(real_data):
    names = "lower_kw", "upper_kw", "capacity_kwh", "charge_kwh"
    fleet = [
        dict(zip(names, load, strict=True)) for load in [(-5, 5, 13.5, 13.5), (-2, 0, 8, 8), (0, 7, 60, 60)]
    ]
    loss = mean_of(
        "loss", "clairvoyant,mpc", signal=real_data / "pjm-regd-2020-07-17.mat", period=2, fleet=fleet
    )
    assert loss["clairvoyant"] <= loss["mpc"]
