import numpy as np
import pytest
from support import IDS, TIGHT_FLEET, at_random, make, rounds

from poco_gym.signals.recording import Recording


def signals_kw(env, **reset):
    env.reset(**reset)
    zero = np.zeros(env.task.n_loads)
    return [env.step(zero)[4]["signal"] / env.task.hours for _ in range(env.task.horizon)]


@pytest.mark.parametrize("env_id", IDS)
def test_a_round_is_the_mean_of_its_samples_and_the_horizon_shrinks_to_fit(env_id):
    env = make(env_id, signal=[1, 2, 3, 4, 5, 9, 7], period=10, signal_scale=2, signal_offset=1)
    assert env.task.enforce_capacity
    assert signals_kw(env) == pytest.approx([2, 10])


def test_a_period_that_does_not_divide_the_round():
    assert signals_kw(make(signal=[1, 3, 8, 4, 6, 0], period=20, signal_scale=1)) == pytest.approx(
        [2, 8, 5, 0]
    )


def test_a_slow_file_sets_the_length_of_a_round():
    assert make(signal=[1, 2], period=900).task.step_seconds == 900


@pytest.mark.parametrize(("options", "half"), [({}, 25), ({"n_loads": 10}, 10), ({"fleet": TIGHT_FLEET}, 6)])
def test_the_largest_magnitude_maps_to_half_the_fleet(options, half):
    assert signals_kw(make(signal=[200, -400], **options)) == pytest.approx([half / 2, -half])


def test_no_episode_crosses_a_gap():
    recording = Recording(np.arange(12.0), 30.0, gaps=np.array([5, 6]))
    env = make(signal=recording, signal_scale=1, horizon=3)
    assert {round(signals_kw(env, seed=seed)[0]) for seed in range(80)} == {0, 1, 2, 6, 7, 8, 9}
    assert [round(signals_kw(env, options={"window": k})[0]) for k in range(3)] == [0, 6, 9]


def test_spans_split_a_recording():
    options = {"signal": list(range(10)), "signal_scale": 1}
    assert signals_kw(make(signal_span=[0, 0.7], **options)) == pytest.approx(range(7))
    assert signals_kw(make(signal_span=[0.7, 1], **options)) == pytest.approx([7, 8, 9])


def test_a_file_plays_like_its_numbers(tmp_path):
    file = tmp_path / "signal.csv"
    file.write_text("time,value\n" + "".join(f"00:{k // 4:02}:{k % 4 * 15:02},{k % 5}\n" for k in range(16)))
    envs = make(signal=file), make(signal=[k % 5 for k in range(16)], period=15)
    from_file, from_list = ([obs for _, obs, _, _ in rounds(env, at_random(env))] for env in envs)
    np.testing.assert_array_equal(from_file, from_list)
