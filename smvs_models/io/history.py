"""Earlier jobs, which are read with the columns and formulas of the present ones."""

from typing import Any

from ..base.errors import InputError
from ..instance import Instance
from .config import with_config
from .files import read
from .tables.options import topics
from .tables.options.declaration import options_of

#: These choose among the present jobs, or say what they meet. Earlier jobs need none of that.
_LEFT_OUT = {"config", "where", "sample", "now", "done", "max_load", "peak_floor", "partial"}
_LEFT_OUT |= {"flexible", "flexible_where"}
_LEFT_OUT |= {option.name for option in options_of(topics.Site)} - {"metered"}


def read_history(table: Any, **options: Any) -> Instance:
    """Read earlier jobs, given the table options of the present ones."""
    if isinstance(table, Instance):
        return table
    given = with_config(options)
    kept = {key: value for key, value in given.items() if key not in _LEFT_OUT}
    if any(given.get(key) is not None for key in ("tariff", "base_load", "generation")):
        # Any tariff makes a power of the metered load, and this one covers all dates.
        kept["tariff"] = [{"charge": "energy", "price": 0}]
    if all(kept.get(key) is not None for key in ("end_time", "duration")):
        # Only the windows are learnt from, so the starts within them need not be listed.
        kept["on_clock"] = None
        kept["step"] = "1d" if "tariff" in kept else kept.get("step")
    try:
        return read(table, **kept)
    except InputError as error:
        raise InputError(f"--history: {error}") from None
