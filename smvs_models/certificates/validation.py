"""How the checker refuses a certificate."""

from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError


class CertificateError(InputError):
    """A certificate does not prove what it claims."""


def require(condition: Any, reason: str) -> None:
    """Raise `CertificateError` unless every entry of ``condition`` is true."""
    if not np.all(condition):
        raise CertificateError(reason)


def numbers(values: Any, shape: tuple[int, ...], field: str) -> Floats:
    """Return finite numbers of the shape that the instance calls for."""
    array = np.asarray(values, dtype=np.float64)
    if array.shape != shape and not (array.size == 0 and 0 in shape):
        raise CertificateError(
            f"The certificate's {field} has shape {array.shape}, but {shape} is needed."
        )
    require(np.isfinite(array), f"The certificate's {field} holds a value that is not finite.")
    return array.reshape(shape)
