"""Telling the user which optional extra is missing."""

from importlib.util import find_spec


def require(extra: str, *modules: str) -> None:
    """Raise ``ModuleNotFoundError``, saying how to install ``extra``, unless its ``modules`` are there."""
    for module in modules:
        if find_spec(module) is None:
            raise ModuleNotFoundError(
                f'This needs the module {module}. Install it with: pip install "poco-gym[{extra}]"',
                name=module,
            )
