"""Train RLlib's PPO on regulation, with its episodes played in another process. Needs the `rllib` extra.

python scripts/train_rllib.py
"""

from poco_gym.rllib import local_ray

ITERATIONS = 8


def main() -> None:
    from ray.rllib.algorithms.ppo import PPOConfig

    config = (
        PPOConfig()
        # With the module's name in front, each runner's process registers the id by itself.
        .environment("poco_gym:POCO-Regulation-v0", env_config={"n_loads": 5, "horizon": 40})
        .env_runners(num_env_runners=1, num_envs_per_env_runner=8)
        .training(train_batch_size_per_learner=4000, minibatch_size=250, num_epochs=5, lr=1e-3, gamma=0.5)
        .rl_module(model_config={"fcnet_hiddens": [64, 64]})
        .debugging(seed=0)
    )
    with local_ray(num_cpus=2):
        algorithm = config.build_algo()
        for iteration in range(1, ITERATIONS + 1):
            played = algorithm.train()["env_runners"]
            steps, loss = played["num_env_steps_sampled_lifetime"], -played["episode_return_mean"]
            print(f"iteration {iteration}: {steps:.0f} steps, mean loss {loss:.4f}")
        print(f"remote runners: {algorithm.env_runner_group.num_healthy_remote_workers()}")
        algorithm.stop()


if __name__ == "__main__":
    main()
