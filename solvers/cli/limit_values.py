"""The text of ``--values``: amounts and ranges, such as ``400,500`` or ``8Gi..64Gi:8Gi``."""

import math

import numpy as np

from smvs_models import InputError
from smvs_models.io.tables.cells.conversion import option_amount
from smvs_models.io.tables.cells.units import quantity_in, unit_called

_RANGE_POINTS, _MOST_VALUES = 9, 10_000


def limit_values(text: str, unit: str | None, whole: bool) -> list[float]:
    """Return the values in the resource's ``unit``. A range with no step has nine of them."""

    def number(word: str) -> float:
        value, _, symbol = quantity_in(word.strip())
        if not 0 <= value < math.inf or (symbol and unit_called(symbol) is None):
            raise InputError(
                f"--values: {word.strip()!r:.40} is no amount of 0 or more. Write a list such as "
                "400,500,600, or a range such as 400..800 or 400..800:50."
            )
        return option_amount(value, symbol, unit_called(unit) if unit else None, "--values")

    values: list[float] = []
    for part in text.split(","):
        first, dots, rest = part.partition("..")
        if not dots:
            values.append(number(part))
            continue
        last, colon, stride = rest.partition(":")
        low, high = number(first), number(last)
        step = number(stride) if colon else (high - low) / (_RANGE_POINTS - 1)
        if not low < high or not step > 0 or (high - low) / step > _MOST_VALUES:
            raise InputError(
                f"--values: the range {part.strip()!r:.60} must rise, in at most "
                f"{_MOST_VALUES:,} steps. Write it as LOW..HIGH or LOW..HIGH:STEP."
            )
        spread = low + step * np.arange(int((high - low) / step + 1e-9) + 1)
        values += [round(v) if whole and not colon else float(f"{v:.12g}") for v in spread.tolist()]
    return values
