"""Work out from a table's columns when each row was sampled."""

import re
from dataclasses import dataclass, field

import numpy as np

from poco_gym.arrays import Floats, Ints
from poco_gym.checks import InputError
from poco_gym.readers.cells import Kind
from poco_gym.readers.numbers import read_numbers
from poco_gym.readers.options import Spelling
from poco_gym.readers.stamps import DAY, HOUR, MINUTE, SECOND, Stamps, calendar_days, read_stamps
from poco_gym.readers.table import Table, folded, listed

_CALENDAR = {
    "year": "year|yyyy|yr|jahr",
    "month": "month|mm|monat",
    "day": "day|dd|tag",
    "hour": r"(delivery ?|opr )?(hours?|hr|hh)( ?(ending|beginning))?|he|stunde|heure",
    "minute": "minutes?|min",
    "second": "seconds?|sec|ss",
    "interval": r"(settlement|trading|delivery)? ?(period|interval)( ?id)?|sp|ptu|isp",
}
_UNITS = {
    "ms|msec|millis|milliseconds?": SECOND // 1000,
    "s|secs?|seconds?|sekunden?": SECOND,
    "mins?|minutes?|minuten": MINUTE,
    "h|hrs?|hours?|stunden?": HOUR,
}
_TIME_NAME = re.compile(
    r"(^|\W)(t|ts|tout|(date)?time(stamp)?s?|date(num)?|datum|zeit|epoch|unix|elapsed|utc)\b"
)
_COUNTER_NAME = re.compile(
    r"|#|[ikn]|n[or]\.?|id|idx|unnamed: 0|(index|row|sample|step|count(er)?|number)s?( \w+\.?)?"
)
_END_NAME = re.compile(r"\b(end(ing)?|to|bis|until|publish\w*|creat\w*|updat\w*|issu\w*)\b|^end|end$")
#: Numbers that are dates: the range they lie in, their unit, and their value at the start of 1970.
_EPOCHS = {
    "Unix time in seconds": (6e8, 4e9, SECOND, 0),
    "Unix time in milliseconds": (6e11, 4e12, SECOND // 1000, 0),
    "Unix time in microseconds": (6e14, 4e15, 1, 0),
    "Unix time in nanoseconds": (6e17, 4e18, 1e-3, 0),
    "spreadsheet dates": (32_000, 73_000, DAY, 25_569),
    "MATLAB date numbers": (726_000, 767_000, DAY, 719_529),
}


@dataclass
class Axis:
    """The rows' places in time.

    Attributes:
        ticks: Microseconds if ``timed``, and otherwise a count in any unit.
        columns: The columns that this was read from, which cannot be the signal.
        dated: Whether the ticks count from 1970.
        zoned: Whether they are in UTC, so that clock changes are already accounted for.
    """

    ticks: Ints
    columns: list[int] = field(default_factory=list)
    timed: bool = True
    dated: bool = False
    zoned: bool = False


def find_axis(table: Table, spelling: Spelling, taken: list[int], period: float | None) -> Axis:
    """Return the table's axis. The ``taken`` columns were chosen as values, and are no part of it."""
    numeric = [i for i, kind in enumerate(table.kinds) if kind is Kind.NUMBER and i not in taken]
    # A file's only numbers are its signal, whatever they look like.
    spare = numeric if taken or len(numeric) > 1 else []
    axis = _from_calendar(table, spelling, spare, period)
    counters = [counter for column in spare if (counter := _from_numbers(table, column, spelling, spare[0]))]
    if axis is None:
        axis = max(counters, key=lambda counter: counter.timed, default=None)
    if axis is None:
        return Axis(np.arange(len(table.lines)), timed=False)
    table.note(
        f"{'Times' if axis.timed else 'Row numbers'} come from {listed(map(table.title, axis.columns))}."
    )
    axis.columns = axis.columns + [counter.columns[0] for counter in counters]
    return axis


def _from_calendar(table: Table, spelling: Spelling, spare: list[int], period: float | None) -> Axis | None:
    """Combine a date and a time of day, from one column or several."""
    parts = {
        part: column
        for part, pattern in _CALENDAR.items()
        for column in reversed(spare)
        if re.fullmatch(pattern, folded(table.names[column]))
    }
    stamps, used = _written_stamps(table, spelling, subdaily=bool({"hour", "interval"} & set(parts)))

    def whole(part: str, most: int) -> Ints:
        values = read_numbers(table, parts[part], spelling)
        table.require((values % 1 == 0) & (values >= 0) & (values <= most), parts[part], f"is no {part}.")
        used.append(parts[part])
        return values.astype(np.int64)

    if stamps.date is None and {"year", "month", "day"} <= set(parts):
        days, valid = calendar_days(whole("year", 9999), whole("month", 12), whole("day", 31))
        table.require(valid, parts["day"], "is not a day of that month and year.")
        stamps.date = days * DAY
    if stamps.date is not None and stamps.clock is None:
        if "hour" in parts:
            units = [("hour", 24, HOUR), ("minute", 60, MINUTE), ("second", 59, SECOND)]
            stamps.clock = np.sum(
                [whole(part, most) * unit for part, most, unit in units if part in parts], axis=0
            )
        elif "interval" in parts:
            stamps.clock = _intervals(
                table, parts["interval"], stamps.date, whole("interval", 86_400), period
            )
    present = [part for part in (stamps.date, stamps.clock) if part is not None]
    if not present:
        return None
    ticks = np.sum(present, axis=0) - (0 if stamps.offset is None else stamps.offset)
    if stamps.date is None:
        ticks = _past_midnight(ticks)
    elif stamps.clock is not None and len(used) > 1:
        # The interval that ends a day is often labelled with that day's date and 00:00.
        closes_day = (
            (stamps.clock[1:] == 0) & (np.diff(stamps.date) == 0) & (np.diff(stamps.clock) < -DAY // 2)
        )
        if (np.diff(ticks) > 0).mean() > 0.5 if len(ticks) > 1 else False:
            ticks[1:] += closes_day * DAY
    return Axis(ticks, used, dated=stamps.date is not None, zoned=stamps.offset is not None)


def _written_stamps(table: Table, spelling: Spelling, subdaily: bool) -> tuple[Stamps, list[int]]:
    """Return the first date and the first time of day, preferring the start of an interval to its end."""
    columns = [i for i, kind in enumerate(table.kinds) if kind is Kind.TIME]
    columns.sort(key=lambda column: bool(_END_NAME.search(folded(table.names[column]))))
    result, used = Stamps(None, None, None), []
    for column in columns:
        stamps = read_stamps(table, column, spelling.date_order, subdaily=subdaily or len(columns) > 1)
        # Spreadsheets export a date as that day's midnight.
        if stamps.date is not None and stamps.clock is not None and not stamps.clock.any():
            stamps.clock = None
        if stamps.date is not None and stamps.clock is not None:
            return stamps, [column]
        if stamps.date is not None and result.date is None:
            result.date = stamps.date
            used.append(column)
        elif stamps.clock is not None and result.clock is None:
            result.clock, result.offset = stamps.clock, stamps.offset
            used.append(column)
        if result.date is not None and result.clock is not None:
            break
    return result, used


def _intervals(table: Table, column: int, date: Ints, numbers: Ints, period: float | None) -> Ints:
    """Return the start of intervals that are numbered within each day."""
    if period is None:
        lasts = [int(numbers[date == day].max()) for day in np.unique(date)[:10]]
        full = [last for last in lasts if last in (48, 96, 288) and last >= max(lasts) - last // 24]
        if not full:
            raise InputError(
                f"The length of the intervals in {table.title(column)} is unknown. Set period (--period)."
            )
        period = DAY / SECOND / full[0]
    return (numbers - min(numbers.min(), 1)) * round(period * SECOND)


def _past_midnight(clock: Ints) -> Ints:
    """Count times of day on across midnight, in a file that runs forwards or backwards."""
    steps = np.diff(clock)
    if clock.max() > DAY or not len(steps):
        return clock
    sign = 1 if (steps > 0).sum() >= (steps < 0).sum() else -1
    # A short step back is a mistake or a clock change, and is left for the check of the order.
    days = np.cumsum(sign * steps < -HOUR)
    return np.append(clock[:1], clock[1:] + sign * days * DAY)


def _from_numbers(table: Table, column: int, spelling: Spelling, first: int) -> Axis | None:
    """Read a column of numbers that count time or rows, if it is one."""
    name = folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", table.names[column]))
    words = re.sub(r"\bin\b|\W+", " ", _TIME_NAME.sub(" ", name)).strip()
    unit = next((unit for pattern, unit in _UNITS.items() if re.fullmatch(pattern, words)), None)
    # Alone, a short unit such as "s" or "min" may as well be the name of a signal.
    timelike = bool(_TIME_NAME.search(name)) or (unit is not None and (len(words) > 3 or words == "sec"))
    counterlike = bool(_COUNTER_NAME.fullmatch(name) or re.search(r"\(:,1\)|\(1,:\)", name))
    if not (timelike or column == first or (name and counterlike)):
        return None
    try:
        values = read_numbers(table, column, Spelling(spelling.decimal or ".", binding=False))
    except InputError:
        if timelike and not words:
            raise
        return None
    steps = np.diff(values[~np.isnan(values)])
    if not len(steps) or max((steps > 0).mean(), (steps < 0).mean()) < (0.6 if timelike else 0.9):
        return None
    step = float(np.median(np.abs(steps)))
    even = np.isclose(np.abs(steps), step, rtol=0.01).mean() >= 0.6
    if not (timelike or (even and (counterlike or (step == 1 and np.nanmin(values) in (0, 1))))):
        return None
    table.require(~np.isnan(values), column, "is not a time or a row number.")
    return _numeric_axis(table, column, values, step, unit if timelike else None)


def _numeric_axis(table: Table, column: int, values: Floats, step: float, unit: int | None) -> Axis:
    for description, (least, most, size, origin) in _EPOCHS.items():
        # Whole numbers in the range of day counts are more likely to be seconds or rows.
        in_days = size == DAY and unit is None and (step < 1 or "dat" in folded(table.names[column]))
        if least < values.min() and values.max() < most and (in_days or size != DAY):
            table.note(f"The numbers in {table.title(column)} were read as {description}.")
            grain = SECOND if size == DAY and step * DAY > 0.99 * SECOND else 1000
            ticks = np.round((values - origin) * size / grain).astype(np.int64) * grain
            return Axis(ticks, [column], dated=True, zoned=size != DAY)
    ticks = (values - values.min()) * (unit or 1000 / (step or 1))
    table.require(ticks < 2**62, column, "is too large for a time.")
    return Axis(np.round(ticks).astype(np.int64), [column], timed=unit is not None)
