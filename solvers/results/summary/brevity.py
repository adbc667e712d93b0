"""How much a summary shows before it cuts a list short."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Brevity:
    #: Names in one line or sentence: of rejected jobs, and of anything else.
    rejected_names: int = 8
    other_names: int = 4
    #: Characters of a name in such a line.
    name_length: int = 40
    #: More peaks than this share one line of the costs, and get a table of their own.
    peak_lines: int = 12
    #: Rows of a table on a page, and how many of the user's own columns it repeats.
    table_rows: int = 10_000
    own_columns: int = 8
    #: Charts of a load over time, jobs on the timeline, and points of a curve.
    load_charts: int = 4
    timeline_jobs: int = 30
    curve_points: int = 1_000
    #: Points of a frontier, and rows of an explanation's table, in a terminal.
    printed_points: int = 30
    printed_rows: int = 8


BREVITY = Brevity()
