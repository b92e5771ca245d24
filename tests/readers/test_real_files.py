"""Operators' files as published, against the statistics that come with them."""

import pytest

from poco_gym.readers.signal import read_signal

# File, options, samples, period, gaps, and mean, minimum and maximum.
FILES = [
    ("pjm-regd-test.CSV", {}, 1201, 2, 0, (0.068058, -1, 0.99846)),
    ("pjm-regd-2020-07-16.mat", {"period": 2}, 43200, 2, 0, (-0.050323, -1, 1)),
    ("pjm-regd-2020-07-17.mat", {"period": 2, "column": "signal_day"}, 43200, 2, 0, (-0.149370, -1, 1)),
    ("pjm-rega-wide.csv", {"column": "8/1/2017"}, 14401, 2, 0, (-0.463978, -1, 0.884949)),
    ("pjm-rega-wide.csv", {}, 28802, 2, 1, (-0.501901, -1, 0.928012)),
    ("elia-imbalance.csv", {"column": "system imbalance"}, 13650, 900, 0, (-35.027472, -1149.662, 1127.846)),
    ("gb-frequency.csv", {}, 5757, 15, 0, (50.004080, 48.889, 50.246)),
    ("de-wind-forecast.csv", {"column": "MW"}, 35040, 900, 0, (4520.784372, 54.58, 16217.06)),
    ("bpa-wind.xls", {"column": "C", "sheet": 1}, 1152, 300, 1, (881.578774, 0, 3569)),
]


@pytest.mark.parametrize(("name", "options", "samples", "period", "gaps", "statistics"), FILES)
def test_opens_as_published(real_data, name, options, samples, period, gaps, statistics):
    recording = read_signal(real_data / name, **options)
    values = recording.values
    assert (len(values), recording.period, len(recording.gaps)) == (samples, period, gaps)
    assert (values.mean(), values.min(), values.max()) == pytest.approx(statistics, abs=1e-6)


def test_half_years_on_two_sheets_join(real_data):
    recording = read_signal(real_data / "bpa-wind.xls", "C", forecast_column="forecast")
    assert len(recording.values) == len(recording.forecast) == 1152 + 2016
    assert len(recording.gaps) == 2
