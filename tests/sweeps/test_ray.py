"""The command on a real Ray head with a second node, neither of which can see the user's folder."""

import json
import os
import secrets
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from ecosystem.isolation import needs_isolated_ray
from sweeps.support import wait_until

from poco_gym.learning.training import train

pytestmark = [pytest.mark.integration, needs_isolated_ray]


@pytest.fixture
def cluster(desk, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_MODE", "token")
    monkeypatch.setenv("RAY_AUTH_TOKEN", secrets.token_hex(32))  # Shared by the nodes and the driver.
    facts = desk.control / "cluster.json"
    hidden = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', desk.folder]
    nodes = [sys.executable, Path(__file__).with_name("ray_nodes.py"), facts]
    with subprocess.Popen([*hidden, *nodes], stdin=subprocess.PIPE, cwd=desk.control) as process:
        wait_until(
            lambda: process.poll() is not None or (facts.exists() and facts.read_text().endswith("\n"))
        )
        yield json.loads(facts.read_text())


def test_ray_gives_the_bytes_that_the_local_cores_give(desk, cluster):
    train(steps=240, out="earlier", n_loads=3, horizon=10, hyperparameters={"batch_size": 60})
    desk.write(
        """
        episodes = 3
        agents = ["random", "poco", "mpc", "earlier"]
        [arguments]
        horizon = 10
        fleet = "fleet.csv"
        [[recordings]]
        [[recordings]]
        signal = "a.csv"
        period = 30
        [[training]]
        steps = 240
        batch_size = 60
        """
    )
    for flags in (["--ray", cluster["address"]], ["--out", "local"]):
        status, output = desk.command(*flags)
        assert status == 0, output
    assert len(desk.table()) == 30
    policies = [Path(policy, "policy.npz") for policy in desk.table()["policy"].dropna().unique()]
    assert len(policies) == 2
    for file in ("results.csv", "sweep.png", *policies):
        assert (desk.out / file).read_bytes() == Path("local", file).read_bytes()


def test_a_node_killed_in_mid_sweep_costs_only_its_running_cell(desk, cluster):
    desk.write_steered(8)
    holds = [desk.control / f"hold-{number}" for number in range(2, 8)]
    for hold in holds:
        hold.touch()

    def held():
        return {raylet: number for number, _, raylet in desk.starts() if number >= 2}

    with desk.started("--ray", cluster["address"]) as driver:
        wait_until(lambda: len(held()) == 2 or driver.poll() is not None)
        lost = held()[cluster["raylet"]]
        [worker] = {pid for number, pid, _ in desk.starts() if number == lost}
        for pid in (cluster["raylet"], worker):
            os.kill(pid, signal.SIGKILL)
        for hold in holds:
            hold.unlink()
        output, _ = driver.communicate(timeout=600)
    assert driver.returncode == 0, output
    assert sorted(number for number, *_ in desk.starts()) == sorted([*range(8), lost])
    desk.sweep(out=desk.folder / "local")
    assert (desk.out / "results.csv").read_bytes() == Path("local", "results.csv").read_bytes()


def test_failing_cells_spare_the_others_and_resume_on_the_local_cores(desk, cluster):
    desk.write_steered(4)
    faults = [desk.control / name for name in ("raise-1", "crash-2")]
    for fault in faults:
        fault.touch()
    status, output = desk.command("--ray", cluster["address"])
    assert status == 1, output
    assert "told to fail" in output
    assert "died, in each of 4 tries" in output
    assert desk.table()["agent_number"].tolist() == [0, 3]
    for fault in faults:
        fault.unlink()
    assert not desk.sweep().failures
    assert desk.table()["agent_number"].tolist() == [0, 1, 2, 3]


def test_a_missing_head_is_one_message(desk):
    desk.write_steered(1)
    status, output = desk.command("--ray", "127.0.0.1:6379")
    assert status == 2
    assert "Cannot join Ray at '127.0.0.1:6379'" in output
    assert "Traceback" not in output
