"""Record POCO as a Minari data set, load it, and replay it exactly. Needs the `minari` extra.

python scripts/record_minari.py
"""

import os
import tempfile

import gymnasium as gym
import numpy as np

from poco_gym.minari import record


def main() -> None:
    import minari

    record("regulation/poco-v0", "poco", gym.make("POCO-Regulation-v0", epsilon=0.1), episodes=10)

    dataset = minari.load_dataset("regulation/poco-v0")
    env = dataset.recover_environment()
    for episode, about in zip(dataset, dataset.storage.get_episode_metadata(range(10)), strict=True):
        first, _ = env.reset(seed=about["seed"])
        replayed = [first, *(env.step(action)[0] for action in episode.actions)]
        np.testing.assert_array_equal(replayed, episode.observations)
        print(f"seed {about['seed']}: regret {episode.infos['regret'].sum():.4f}, replayed exactly")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as store:
        os.environ["MINARI_DATASETS_PATH"] = store  # Without this line the data set stays in ~/.minari.
        main()
