"""The exit statuses."""

CHECK_FAILED = 1
#: Also for an output that could not be written.
BAD_INPUT = 2
NO_SCHEDULE = 3
INTERRUPTED = 130
