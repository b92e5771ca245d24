"""The flags that several commands share."""

import functools
import inspect
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer


class ProblemName(StrEnum):
    """The values of ``--env``."""

    regulation = "regulation"
    curtailment = "curtailment"


def _problem(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Problem")


def _forecast(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Forecast")


def _files(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Your files")


Env = Annotated[ProblemName, typer.Option(help="The problem.")]
Out = Annotated[Path | None, typer.Option(help="A new folder for the results; by default one under runs/.")]
Column = Annotated[str | None, _files("The signal's column: a name, a letter or a number.")]
Period = Annotated[float | None, _files("Seconds between samples, where the file has no times.")]
ForecastColumn = Annotated[str | None, _files("The column that holds your own forecast.")]
Sheet = Annotated[str | None, _files("The workbook's sheet.")]
DateOrder = Annotated[str | None, _files("dmy, mdy or ymd, where the dates leave it open.")]
Decimal = Annotated[str | None, _files("The decimal mark, where the numbers leave it open.")]
Encoding = Annotated[str | None, _files("The text encoding, such as cp1252.")]

_ENVIRONMENT_FLAGS: dict[str, Any] = {
    "n_loads": Annotated[int | None, _problem("Number of loads; 25 by default.")],
    "horizon": Annotated[int | None, _problem("Rounds in an episode; 120, or 240 in curtailment.")],
    "sigma": Annotated[float | None, _problem("Weight of the charge term; the paper's by default.")],
    "alpha": Annotated[float | None, _problem("Growth of the charge a round; the paper's by default.")],
    "step_seconds": Annotated[float | None, _problem("Length of a round; 30, or the file's period.")],
    "enforce_capacity": Annotated[
        bool | None, _problem("Keep each charge within capacity; on with your files.")
    ],
    "forecaster": Annotated[str | None, _forecast("simulated, persistence, ar, column or module:Class.")],
    "epsilon": Annotated[float | None, _forecast("Bound on the simulated gradient error; 0.01 by default.")],
    "forecast_error": Annotated[str | None, _forecast("The simulated error: signal or isotropic.")],
    "reported_epsilon": Annotated[float | None, _forecast("The bound that agents are told, true or not.")],
    "coverage": Annotated[float | None, _forecast("Share of past errors within epsilon; 0.9 by default.")],
    "signal": Annotated[str | None, _files("A recorded signal: CSV, text, Excel or MATLAB.")],
    "column": Column,
    "period": Period,
    "forecast_column": ForecastColumn,
    "signal_scale": Annotated[float | None, _files("kW for one unit of the file; negative flips the sign.")],
    "signal_offset": Annotated[
        float | None, _files("Subtracted before scaling, such as 50 for a frequency.")
    ],
    "signal_span": Annotated[tuple[float, float] | None, _files("The part to play, as two fractions.")],
    "fleet": Annotated[str | None, _files("A table of your loads.")],
    "sheet": Sheet,
    "date_order": DateOrder,
    "decimal": Decimal,
    "encoding": Encoding,
}


def with_environment_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give ``command`` a flag for every environment argument. Those set reach its ``**arguments``."""

    @functools.wraps(command)
    def run(**values: Any) -> None:
        command(
            **{
                name: value
                for name, value in values.items()
                if value is not None or name not in _ENVIRONMENT_FLAGS
            }
        )

    signature = inspect.signature(command)
    own = [
        parameter
        for parameter in signature.parameters.values()
        if parameter.kind is not parameter.VAR_KEYWORD
    ]
    flags = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in _ENVIRONMENT_FLAGS.items()
    ]
    run.__signature__ = signature.replace(parameters=own + flags)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in own + flags}
    return run
