"""The numbers behind the reader's guesses."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Thresholds:
    """Where one reading of a table becomes likelier than another.

    Attributes
    ----------
    first_values
        How many cells of a column are looked at to tell its kind.
    fewest_bare_bytes
        Kubernetes writes bytes as a bare number. A smaller one has more likely lost its unit.
    unix_seconds
        The years 2001 to 2039, in seconds since 1970.
    total_tolerance
        How far a total may be from the sum, which is often taken before cells are rounded.
    many_hours
        Durations that are typically this long are more likely minutes or seconds. Beside times
        since 1970, shorter ones are more likely not.
    clock_speed
        A machine's speed of this much is a frequency in MHz, and no factor on loads.
    gigahertz
        Speeds that are all this high may be frequencies too.
    late_reading
        A reading holds until the next if that comes within this many usual steps.
    register_steps
        Rising readings are a running total if they are this many times their rise.
    margin
        A factor on a maximum that is within this of 1 is a margin, and no conversion.
    least_price
        A price of this much is for a kWh, and hardly for a Wh.
    jitter
        Readings of different jobs are at one time if they are within this share of a step.
    """

    first_values: int = 200
    fewest_bare_bytes: int = 2**18
    unix_seconds: tuple[float, float] = (1e9, 2.2e9)
    total_tolerance: float = 0.01
    many_hours: float = 30
    clock_speed: float = 100
    gigahertz: float = 1.7
    late_reading: float = 1.5
    register_steps: float = 10
    margin: float = 7
    least_price: float = 0.01
    jitter: float = 0.05


THRESHOLDS = Thresholds()
