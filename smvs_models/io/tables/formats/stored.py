"""What readers share whose files store typed values instead of text."""

from datetime import datetime, time, timedelta
from decimal import Decimal

from ..cells.grid import StoredNumber


def cell_text(value: object) -> str:
    """Return a stored value as text that reads back as the same value."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float | Decimal):
        return StoredNumber(str(value).removesuffix(".0")) if value == value else ""
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, time):
        return value.isoformat("auto" if value.second or value.microsecond else "minutes")
    if isinstance(value, timedelta):
        plain = timedelta(value.days, value.seconds, value.microseconds)  # pandas prints its own.
        hours, rest = divmod(plain, timedelta(hours=1))
        return f"{hours:02}:{str(rest)[2:].removesuffix(':00')}"
    return str(value)
