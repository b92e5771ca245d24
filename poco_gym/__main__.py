"""``python -m poco_gym`` is the ``poco-gym`` command."""

from poco_gym.cli import main

if __name__ == "__main__":
    main()
