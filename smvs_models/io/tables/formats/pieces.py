"""Splitting a run of whole lines into cells, with the parsers of pandas and pyarrow."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..cells.grid import plain_numbers
from .arrow import parse_tidy

# Before pandas 3.1 the default conversion could be wrong in the last digit.
_EXACT_FLOATS = (
    {} if np.lib.NumpyVersion(pd.__version__) >= "3.1.0" else {"float_precision": "round_trip"}
)
_NUMBERS = np.dtype(np.float64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class IrregularError(Exception):
    """A row is longer than the first ones, or a cell spans lines."""


class Texts(NamedTuple):
    """A column's cells in one piece, each followed by a line break.

    ``hashes`` is None unless every cell is filled and surely has no spaces around it.
    """

    lines: str
    hashes: NDArray[np.uint64] | None


@dataclass(frozen=True)
class PieceParser:
    """Parses pieces of one file.

    Attributes
    ----------
    text_bytes
        For each column wanted as text, room for its longest cell: a guess, and a multiple of 8.
    """

    delimiter: str
    mark: str
    width: int
    text_bytes: Mapping[int, int]

    def columns(self, piece: memoryview, n_lines: int) -> list[Any]:
        """Return `Texts` for each text column; for the others numbers, or None if not plain."""
        # Fixed-width bytes spare pandas from making an object of each cell under the GIL.
        dtypes = dict.fromkeys(range(self.width), _NUMBERS) | {
            position: np.dtype(f"S{size}") for position, size in self.text_bytes.items()
        }
        try:
            columns = self._parse(piece, n_lines, dtypes)
            for position, size in self.text_bytes.items():
                columns[position] = _decoded(columns[position], size)
        except ValueError:
            return [
                Texts("\n".join([*cells, ""]), None)
                if position in self.text_bytes
                else plain_numbers(cells, self.mark)
                for position, cells in enumerate(self.texts(piece, n_lines))
            ]
        return columns

    def texts(self, piece: memoryview, n_lines: int) -> list[list[str]]:
        """Return every column as text."""
        dtypes = dict.fromkeys(range(self.width), np.dtype(object))
        return [cells.tolist() for cells in self._parse(piece, n_lines, dtypes)]

    def _parse(self, piece: memoryview, n_lines: int, dtypes: Mapping[int, Any]) -> list[Any]:
        text = bytes(piece)
        gaps = (b"\n ", self.delimiter.encode() + b" ")
        spaced = b" " in text and (text.startswith(b" ") or any(gap in text for gap in gaps))
        if not spaced and np.dtype(object) not in dtypes.values():
            tidy = parse_tidy(text, n_lines, self.delimiter, self.mark, dtypes)
            if tidy is not None:
                return tidy
        # pandas takes the width from the first row, so lead with one that is known to be right.
        text = (self.delimiter.join("0" * self.width) + "\n").encode() + text
        try:
            frame = pd.read_csv(
                io.BytesIO(text),
                sep=self.delimiter,
                decimal=self.mark,
                header=None,
                dtype=dtypes,
                keep_default_na=False,
                na_values={k: [""] for k, dtype in dtypes.items() if dtype == _NUMBERS},
                skip_blank_lines=False,
                skipinitialspace=spaced,
                # In chunks, pandas cuts short a long row that happens to open a chunk.
                low_memory=False,
                **_EXACT_FLOATS,
            )
        except pd.errors.ParserError:
            raise IrregularError from None
        if frame.shape != (n_lines + 1, self.width):
            raise IrregularError
        return [column.to_numpy()[1:] for _, column in frame.items()]


def _decoded(cells: Any, size: int) -> Texts:
    padded = np.array(cells, dtype=f"S{size}").view(np.uint8).reshape(-1, size)
    if padded[:, -1].any():
        raise ValueError("A cell may have been cut short.")
    hashes = np.zeros(len(padded), dtype=np.uint64)
    for word in padded.view(np.uint64).T:
        hashes = (hashes ^ (hashes >> 29) ^ word) * _MIXER
    padded[:, -1] = ord("\n")
    packed = padded[padded != 0]
    edges = np.append(padded[:, 0], packed[np.flatnonzero(packed == ord("\n")) - 1])
    bare = ((edges > ord(" ")) & (edges < 128)).all()
    return Texts(packed.tobytes().decode(), hashes if bare else None)
