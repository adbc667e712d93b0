"""Reading and writing files."""

from .files import read, read_source, write
from .source import Source
from .tables.meaning.tariffs import read_tariff

__all__ = ["Source", "read", "read_source", "read_tariff", "write"]
