import multiprocessing
import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from support import CURTAILMENT, at_random

from poco_gym.envs import simulator, threads


def episodes():
    env = gym.make_vec(CURTAILMENT, 700, horizon=5, enforce_capacity=True)
    policy = at_random(env)
    return [env.reset(seed=0)] + [env.step(policy(None)) for _ in range(12)]


def test_sharing_changes_no_number(monkeypatch):
    shared = episodes()
    monkeypatch.setattr(simulator, "SMALLEST_SHARED", np.inf)
    assert data_equivalence(shared, episodes(), exact=True)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_forked_child_steps_like_its_parent():
    in_parent = episodes()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert data_equivalence(pool.apply_async(episodes).get(timeout=120), in_parent, exact=True)


def test_a_busy_second_thread_is_not_waited_for():
    if not (second := threads._second_thread()):
        pytest.skip("needs two cores")
    release, done = threading.Event(), []
    second.submit(release.wait)
    try:
        threads.share_rows(lambda first, stop, _: done.extend(range(first, stop)), 10)
    finally:
        release.set()
    assert done == list(range(10))


def test_one_thread_when_asked(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert threads._second_thread.__wrapped__() is None
