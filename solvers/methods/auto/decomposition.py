"""Finding the pieces of an instance, such as the months of a year."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from smvs_models import Instance
from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.penalties.forms import shared_terms


@dataclass(frozen=True)
class SplitParameters:
    #: Small pieces are put together, since each has a cost of its own.
    most_pieces: int = 48
    #: A split is worthwhile if no piece has more than this share of the jobs.
    largest_share: float = 0.9
    #: Linking jobs may be worth this share of the objective, and each cut needs this many rows.
    link_share: float = 0.003
    rows_per_cut: int = 4000
    #: Cutting them must shrink the largest piece to this share.
    cut_share: float = 0.7


PARAMETERS = SplitParameters()


@dataclass(frozen=True)
class Decomposition:
    """The piece of each job and of each resource. No peak spans two pieces.

    Only the ``links`` load a resource with a peak or a maximum outside their own piece.
    """

    jobs: Ints
    resources: Ints
    links: Ints

    @property
    def n_pieces(self) -> int:
        return int(self.jobs.max()) + 1


def decomposed(instance: Instance, objective: float) -> Decomposition | None:
    """Split where no job joins two pieces or, in a large instance, only a few cheap ones do."""
    if shared_terms(instance.penalty.terms):
        return None
    blocks, touched = _blocks(instance)
    if 2 * np.diff(touched.indptr).min() > np.count_nonzero(np.bincount(touched.indices)):
        return None  # Any two jobs meet, as when each may run on any machine.
    worth = instance.penalty.marginals(np.zeros(instance.n_jobs, dtype=bool))
    exact = _split(blocks, touched, np.zeros(instance.n_jobs, dtype=bool))
    best, cuts = exact, len(instance.modes.jobs) // PARAMETERS.rows_per_cut
    if cuts > 1 and objective < np.inf:
        worth = np.where(instance.mandatory_mask, np.inf, worth)
        links = _cheap_links(touched, worth, PARAMETERS.link_share * objective)
        loose = _split(blocks, touched, links)
        shrinks = _largest(loose) < PARAMETERS.cut_share * _largest(exact)
        if shrinks and loose.n_pieces <= exact.n_pieces + cuts:
            best = loose
    return best if _largest(best) <= PARAMETERS.largest_share * instance.n_jobs else None


def _largest(decomposition: Decomposition) -> int:
    return int(np.bincount(decomposition.jobs).max())


def _blocks(instance: Instance) -> tuple[Ints, sparse.csr_array]:
    """Join the resources that share a peak. Return their blocks, and those that each job loads."""
    cost, size, owners = instance.data.load_cost, instance.n_resources, instance.modes.jobs
    jobs = sparse.csr_array((np.ones(len(owners)), (owners, np.arange(len(owners)))))
    loads = sparse.coo_array(jobs @ sparse.csr_array(instance.loads))
    loads.eliminate_zeros()
    prices = np.array([*(peak.price for peak in instance.peaks), 1.0])[cost.peaks]
    counting = (prices > 0) & (np.bincount(loads.col, minlength=size)[cost.resources] > 0)
    joining = counting & cost.in_peak
    edges = cost.resources[joining], size + cost.peaks[joining]
    blocks = _components(*edges, size + cost.n_peaks)[:size]
    charged = (np.bincount(cost.resources[counting], minlength=size) > 0)[loads.col]
    places = loads.row[charged], blocks[loads.col[charged]]
    touched = sparse.csr_array((np.ones(len(places[0])), places), (instance.n_jobs, size))
    return blocks, touched.sign()


def _cheap_links(touched: sparse.csr_array, worth: Floats, budget: float) -> Mask:
    """Take the jobs that join one set of blocks together, the cheapest such groups first."""
    keys = touched @ np.random.default_rng(0).random(touched.shape[1])
    groups = np.unique(keys, return_inverse=True)[1]
    totals = np.bincount(groups, np.where(np.diff(touched.indptr) > 1, worth, np.inf))
    order = np.argsort(totals, kind="stable")
    return np.isin(groups, order[np.cumsum(totals[order]) <= budget])


def _split(blocks: Ints, touched: sparse.csr_array, ignored: Mask) -> Decomposition:
    """An ignored job goes with its first block alone."""
    n_jobs, pairs = len(ignored), touched.tocoo()
    kept = ~ignored[pairs.row] | (np.arange(pairs.nnz) == touched.indptr[pairs.row])
    labels = _components(pairs.row[kept], n_jobs + pairs.col[kept], n_jobs + len(blocks))
    sizes = np.bincount(labels[:n_jobs], minlength=labels.max() + 1)
    labels = ((np.cumsum(sizes) - sizes) * PARAMETERS.most_pieces // n_jobs)[labels]
    # A block that no job counts on sorts last, and so is in no piece.
    labels = np.searchsorted(np.unique(labels[:n_jobs]), labels)
    links = np.unique(pairs.row[labels[pairs.row] != labels[n_jobs + pairs.col]])
    return Decomposition(labels[:n_jobs], labels[n_jobs + blocks], links.astype(np.int64))


def _components(tails: Ints, heads: Ints, size: int) -> Ints:
    """Number the components in the order of their first nodes."""
    graph = sparse.coo_array((np.ones(len(tails)), (tails, heads)), (size, size))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)
