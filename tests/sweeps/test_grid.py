from pathlib import Path

import pytest

from poco_gym import InputError
from poco_gym.sweeps.grid import read_grid

OGD = "agents = ['ogd']\n"


def cells(desk, text):
    desk.write(text)
    return read_grid(desk.grid).cells


def test_every_list_is_an_axis(desk):
    found = cells(
        desk,
        """
        env = ["regulation", "curtailment"]
        agents = ["ogd", { agent = "poco", delta = [1e-6, 1e-3] }]
        [arguments]
        epsilon = [0.1, 0.2]
        n_loads = 4
        """,
    )
    assert [(cell.env, cell.arguments, cell.agent, cell.parameters) for cell in found] == [
        (env, {"epsilon": epsilon, "n_loads": 4}, *agent)
        for env in ("regulation", "curtailment")
        for epsilon in (0.1, 0.2)
        for agent in (("ogd", {}), ("poco", {"delta": 1e-6}), ("poco", {"delta": 1e-3}))
    ]


def test_a_recording_overrides_the_shared_arguments_and_a_span_is_one_value(desk):
    found = cells(
        desk,
        OGD
        + """
        [arguments]
        horizon = [5, 10]
        [[recordings]]
        [[recordings]]
        signal = "a.csv"
        horizon = 7
        signal_span = [0, 0.5]
        """,
    )
    recorded = {"signal": "a.csv", "horizon": 7, "signal_span": [0, 0.5]}
    assert [cell.arguments for cell in found] == [{"horizon": 5}, {"horizon": 10}, recorded]


def test_training_seeds_share_a_label_and_a_label_keeps_what_varies(desk):
    found = cells(
        desk,
        """
        agents = [{ agent = "poco", label = "mine", delta = [1e-6, 1e-3] }]
        [[training]]
        steps = 500
        seed = [3, 4]
        """,
    )
    assert [cell.label for cell in found] == [
        "mine(delta=1e-06)",
        "mine(delta=0.001)",
        *["trained ppo(steps=500)"] * 2,
    ]
    assert [cell.parameters["seed"] for cell in found[2:]] == [3, 4]


def test_a_cell_keeps_the_name_that_stored_sweeps_know_it_by(desk):
    [cell] = cells(desk, "episodes = 50\n" + OGD + "[arguments]\nepsilon = 0.001")
    assert cell.name == "ogd-5636711f0dad"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_reads_the_file_however_it_was_saved(desk, encoding, newline):
    desk.grid.write_text("# Größe\n[[agents]]\nagent = 'ogd'\nlabel = 'café'\n", encoding, newline=newline)
    grid = read_grid(desk.grid)
    assert [cell.label for cell in grid.cells] == ["café"]
    assert bool(grid.notes) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "Nothing would be played"),
        ("agent = 'ogd'", "Did you mean 'agents'"),
        ("agents = ['ogd'", "not valid TOML"),
        ("agents = [“ogd”]", "straight quotes"),
        (OGD + '[arguments]\nsignal = "C:\\data\\a.csv"', "single quotes"),
        ("agents = []", "Nothing would be played"),
        ("agents = ['pocco']", "Did you mean 'poco'"),
        ("agents = [3]", "must be a table"),
        ("agents = [{ delta = 1 }]", "needs a name"),
        ("agents = ['ogd', 'ogd']", "listed twice"),
        ("agents = [{ agent = 'ogd', label = 'x' }, { agent = 'poco', label = 'x' }]", "listed twice"),
        ("agents = [{ agent = 'ogd', label = ['a', 'b'] }]", "label must be one text"),
        ("agents = [{ agent = 'poco', detla = 1 }]", "Did you mean 'delta'"),
        ("agents = [{ agent = 'poco', delta = [1e-6, -1] }]", "delta must be"),
        ("agents = [{ agent = 'my_agents:Steered', numbre = 1 }]", "Did you mean 'number'"),
        ("agents = ['nowhere:Agent']", "Cannot import"),
        ("agents = ['.']", "not a finished training run"),
        (f"agents = ['{'x' * 5000}']", "Unknown agent"),
        (OGD + "env = 'regualtion'", "Did you mean 'regulation'"),
        (OGD + "episodes = [1, 2]", "episodes must be a whole number"),
        (OGD + "seed = -1", "seed must be a whole number"),
        (OGD + "arguments = 1", "must be one table"),
        ("[arguments]\nepsilon = 1\n" + OGD, "agents stands under a heading"),
        (OGD + "[arguments]\nepsilom = 1", "Did you mean 'epsilon'"),
        (OGD + "[arguments]\nepsilon = [0.1, -1]", "epsilon must be a number"),
        (OGD + "[arguments]\nepsilon = []", "empty list"),
        (OGD + "[arguments]\nepsilon = nan", "epsilon must be a finite number"),
        (OGD + "[arguments]\nsheet = 2024-01-01", "text in quotes"),
        (OGD + "[arguments]\nforecaster = 'nowhere:Model'", "Cannot import"),
        (OGD + "[[recordings]]\nsignal = 'gone.csv'", "gone.csv: It cannot be opened"),
        (OGD + "[[recordings]]\nsignal = [1, 2]", "path of a file"),
        ("[[training]]\nalgorithm = 'dqn'", "Unknown algorithm"),
        ("[[training]]\nseeds = [1]", "Did you mean 'seed'"),
        ("[[training]]\nlearning_rate = [0.1, 7]", "learning_rate must be"),
        (OGD + "[arguments]\n" + "".join(f"a{n} = [1, 2]\n" for n in range(60)), "the limit is 10,000"),
        (OGD + f"episodes = 1000000\n[arguments]\nhorizon = {list(range(1, 12))}", "at most 10,000,000"),
        (OGD + "#" * 1_000_000, "at most 1,000,000 bytes"),
        ("agents = " + "[" * 20 + "]" * 20, "nested more than"),
        ("agents = " + "[" * 9000, "not valid TOML"),
    ],
    ids=lambda text: text[:40],
)
def test_a_mistake_is_named_before_any_work(desk, text, message):
    with pytest.raises(InputError, match=f"grid.toml: .*{message}"):
        desk.sweep(text)
    assert not desk.out.exists()


def test_the_example_is_a_grid():
    assert len(read_grid(Path(__file__).parents[2] / "scripts" / "sweep.toml").cells) == 40
