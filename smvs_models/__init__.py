"""What a problem is: instances, penalties, certificates and files."""

from . import generate
from .base.errors import (
    AssumptionError,
    InfeasibleError,
    InputError,
    MissingExtraError,
    NoScheduleError,
    OracleError,
    SizeLimitError,
    SmvsError,
    SmvsWarning,
    SolverError,
)
from .certificates.certificate import Certificate, Prices
from .certificates.proof import Proof
from .certificates.tree import ProofTree
from .certificates.validation import CertificateError
from .derived.reduction import Reduction, reduce_set_function
from .instance import Instance
from .intervals.tariff import Tariff
from .io import Source, read, read_source, read_tariff, write
from .model.layout import Layout
from .model.modes import Modes
from .model.peak_curve import PeakCurve
from .model.peaks import Peak
from .penalties import (
    Bundle,
    Coverage,
    Cut,
    Facility,
    Linear,
    Oracle,
    Penalty,
    Power,
    Sum,
    Table,
    Tiered,
)

__all__ = [
    "AssumptionError",
    "Bundle",
    "Certificate",
    "CertificateError",
    "Coverage",
    "Cut",
    "Facility",
    "InfeasibleError",
    "InputError",
    "Instance",
    "Layout",
    "Linear",
    "MissingExtraError",
    "Modes",
    "NoScheduleError",
    "Oracle",
    "OracleError",
    "Peak",
    "PeakCurve",
    "Penalty",
    "Power",
    "Prices",
    "Proof",
    "ProofTree",
    "Reduction",
    "SizeLimitError",
    "SmvsError",
    "SmvsWarning",
    "SolverError",
    "Source",
    "Sum",
    "Table",
    "Tariff",
    "Tiered",
    "generate",
    "read",
    "read_source",
    "read_tariff",
    "reduce_set_function",
    "write",
]
