import pandas as pd
import pytest

from smvs_models import read
from smvs_models.base.durations import duration_in

NINETY_MINUTES = ["1h30m", "1 h 30 min", "1:30", "01:30:00", "0-01:30:00", "PT1H30M", "90 minutes"]


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        *((text, 5400) for text in (*NINETY_MINUTES, "90m", "1,5h", "1.5 HRS", "5.4e3 s")),
        ("1 day, 2:00:00", 93_600),
        ("P1DT2H", 93_600),
        ("2 weeks", 1_209_600),
        ("01:30.5", 90.5),
        ("500ms", 0.5),
    ],
)
def test_lengths_of_time(text, seconds):
    assert duration_in(text).seconds == seconds


@pytest.mark.parametrize(
    "text", ["", "15", "P", "PT", "P1M", "P1D2M", "30m1h", "1h1h", "1,500h", "-1h", "7 kW", "1:75"]
)
def test_other_text_is_no_length_of_time(text):
    assert duration_in(text) is None


@pytest.mark.parametrize("text", NINETY_MINUTES)
def test_a_step_is_spelled_as_a_cell_is(text):
    jobs = pd.DataFrame(
        {"from": ["2025-01-06 08:00"], "to": ["2025-01-06 11:00"], "takes": [text], "kW": [1]}
    )
    options = {"start_time": "from", "end_time": "to", "duration": "takes", "cost": 1}
    assert read(jobs, step=text, **options).modes.names == (
        "2025-01-06 08:00 to 2025-01-06 09:30",
        "2025-01-06 09:30 to 2025-01-06 11:00",
    )
