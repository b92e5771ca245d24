"""The command with real workers, killed and crashed."""

import signal
import sys

import pytest
from sweeps.support import is_running, wait_until

pytestmark = [pytest.mark.integration, pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")]


@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
def test_a_killed_driver_leaves_no_worker_and_the_same_command_resumes(desk, how):
    desk.write_steered(6)
    holds = [desk.control / f"hold-{number}" for number in (2, 3)]
    for hold in holds:
        hold.touch()
    with desk.started("--jobs", "2") as driver:
        wait_until(lambda: len(desk.starts()) == 4 and len(desk.saved()) == 2)
        status, output = desk.command()
        assert (status, "Another sweep is running" in output) == (2, True)
        driver.send_signal(signal.Signals[how])
        output, _ = driver.communicate(timeout=120)  # Ends once no process holds the pipe.
    assert "Traceback" not in output
    wait_until(lambda: not any(is_running(pid) for _, pid, _ in desk.starts()))
    assert len({pid for _, pid, _ in desk.starts()}) == 2

    for hold in holds:
        hold.unlink()
    status, output = desk.command("--jobs", "2")
    assert (status, "2 finished before" in output) == (0, True)
    assert sorted(number for number, *_ in desk.starts()[4:]) == [2, 3, 4, 5]
    desk.sweep(out=desk.folder / "whole")
    assert (desk.out / "results.csv").read_bytes() == (desk.folder / "whole" / "results.csv").read_bytes()


def test_a_crashed_worker_fails_its_own_cell_only(desk):
    desk.write_steered(5)
    (desk.control / "crash-1").touch()
    status, output = desk.command("--jobs", "2")
    assert status == 1
    assert "Failed: mine(number=1)" in output
    assert "Traceback" not in output
    assert desk.table()["agent_number"].tolist() == [0, 2, 3, 4]
