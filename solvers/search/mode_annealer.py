"""Annealing on a problem with modes, maximum loads or several peaks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from smvs_models.base.arrays import Floats, Ints, sum_by
from smvs_models.model.load_cost import NO_PEAK
from smvs_models.model.solution import Solution

from ..construction.greedy import packing_of
from .chains.moves import anneal_modes
from .chains.state import BEST, CHAINS, Charges, ModeState, Options
from .delta_evaluation import penalty_state, penalty_tables
from .subproblem import Subproblem
from .tuning import CoolingSchedule


@dataclass(frozen=True)
class ModeAnnealerParameters:
    #: The clock is looked at after each spell, and the prices change after each stage.
    work_per_spell: int = 40_000_000
    stage_range: tuple[int, int] = (2, 16)
    #: Each stage draws its proposals anew, so it gets so much work, and more for each row.
    stage_work: int = 500_000
    stage_work_per_row: int = 2000

    #: The share of time that a resource may be over: the least at first, and the most.
    least_first_tolerance: float = 0.02
    most_tolerance: float = 0.4
    #: The last stage lets hardly any resource be over, so that it ends on a solution that fits.
    last_tolerance_factor: float = 0.1
    last_rate_factor: float = 4.0
    #: What a typical load over a limit costs, in temperatures: at first, and at the least.
    first_weight: float = 3.0
    least_weight: float = 0.01
    #: In one run, a weight can grow by a factor of e to this power, at a rate within this range.
    weight_range: float = 60.0
    rate_range: tuple[float, float] = (0.003, 0.3)

    #: Even the dearest option is proposed with this chance, relative to the cheapest.
    least_chance: float = 0.002
    proposals_per_option: int = 8
    proposal_range: tuple[int, int] = (256, 2**18)
    #: A pushed job tries options up to this many times the reach of the proposals.
    push_reach: float = 8.0


class ModeAnnealer:
    """Holds a subproblem's arrays. Its rows must be in order of job."""

    parameters = ModeAnnealerParameters()

    def __init__(self, subproblem: Subproblem, seed: int) -> None:
        self._subproblem, self._rng = subproblem, np.random.default_rng(seed)
        problem, prices = subproblem.problem, subproblem.resource_prices
        cost, loads = problem.load_cost, problem.sparse_loads
        self._tables = penalty_tables(problem)

        # A peak whose level is fixed is a constant, and a limit on each of its resources.
        moving = cost.floors < cost.ceilings * (1 - 1e-9)
        self._constant = float(cost.floors[~moving].sum())
        peaks = np.append(np.where(moving, np.cumsum(moving) - 1, NO_PEAK), NO_PEAK)[cost.peaks]
        self._packing, self._floors = packing_of(problem, peaks), cost.floors[moving]
        #: Whether each row loads one resource, as a job on a machine does.
        self.can_split = bool((np.diff(loads.indptr) == 1).all())

        columns, size = self._packing.columns, problem.n_resources
        uses = np.bincount(columns, minlength=size)
        self._entry_rows = np.repeat(np.arange(problem.n_rows), np.diff(loads.indptr))
        self._user_starts = np.append(0, np.cumsum(uses))
        self._users = self._entry_rows[np.argsort(columns, kind="stable")]
        totals = sum_by(columns, self._packing.amounts, size)
        self._typical_loads = _means(totals, uses)
        in_peak, n_peaks = peaks >= 0, len(self._floors)
        self._peak_loads = _means(
            sum_by(peaks[in_peak], totals[in_peak], n_peaks),
            sum_by(peaks[in_peak], uses[in_peak].astype(float), n_peaks),
        )
        priors = (prices + cost.equal_prices()) / 2
        self._log_priors = np.log(np.where(in_peak, priors, 1.0))
        self._prices = np.where(in_peak, 0.0, prices)

    def search(
        self, start: Solution, cooling: CoolingSchedule, work: int, stopping: Callable[[], bool]
    ) -> tuple[Solution, float]:
        """Return the best solution met and its objective, which is infinite if none fits."""
        problem, unit = self._subproblem.problem, self._subproblem.typical_cost
        state, at = self._state(start), penalty_state(self._tables, start.rejected)
        parameters = self.parameters
        stage_work = parameters.stage_work + parameters.stage_work_per_row * problem.n_rows
        stages = int(np.clip(work // stage_work, *parameters.stage_range))
        spells = 1 + work // stages // parameters.work_per_spell
        heats = np.geomspace(cooling.hot, cooling.cold, stages * spells + 1) * unit
        smoothings = np.geomspace(cooling.smooth, cooling.sharp, stages)
        tolerances = self._tolerances(cooling, stages)
        # Adapting the weights takes a pass over the resources, which a batch has to outweigh.
        batch = 4000 + 100 * problem.n_resources + 30 * problem.n_jobs
        rate = np.clip(parameters.weight_range * batch / work, *parameters.rate_range)
        rates = np.full(stages, rate)
        rates[-1] *= parameters.last_rate_factor
        weights = parameters.first_weight * heats[0] / self._typical_loads
        load_prices = (1 - cooling.firmness) * (problem.loads @ self._prices)
        for stage in range(stages):
            reach = cooling.reach * heats[stage * spells]
            options = self._options(reach, load_prices, cooling.splits)
            charges = Charges(
                prices=cooling.firmness * self._prices,
                weights=weights,
                least_weights=parameters.least_weight * heats[-1] / self._typical_loads,
                tolerance=tolerances[stage],
                rate=rates[stage],
                sharpness=1 / (smoothings[stage] * self._peak_loads),
                log_priors=self._log_priors,
                floors=self._floors,
            )
            arrays = self._tables, at, self._packing, options, charges, state
            for spell in range(stage * spells, (stage + 1) * spells):
                if not stopping():
                    hot, cold = heats[spell], heats[spell + 1]
                    anneal_modes(*arrays, work // (stages * spells), batch, hot, cold)
        return Solution(state.best), float(state.marks[BEST]) + self._constant

    def _tolerances(self, cooling: CoolingSchedule, stages: int) -> Floats:
        """Return, by stage, the share of the time that a resource may be over its limit."""
        parameters, binding = self.parameters, max(int(np.count_nonzero(self._prices)), 1)
        last = min(cooling.overloads / binding, parameters.most_tolerance)
        tolerances = np.geomspace(max(last, parameters.least_first_tolerance), last, stages)
        tolerances[-1] *= parameters.last_tolerance_factor
        return tolerances

    def _options(self, reach: float, load_prices: Floats, splits: float) -> Options:
        """Propose options in proportion to exp(−reduced cost / reach)."""
        subproblem, problem = self._subproblem, self._subproblem.problem
        owners = np.append(problem.rows.owners, np.arange(problem.n_jobs))
        rejections = np.where(problem.optional, subproblem.reject_costs, np.inf)
        reduced = np.append(subproblem.row_costs, rejections)
        parameters = self.parameters
        chances = np.exp(-np.minimum(reduced / reach, 50)) + parameters.least_chance
        chances[reduced == np.inf] = 0.0
        # A job is seldom away from its likeliest option, which then need not be proposed often.
        totals = sum_by(owners, chances, problem.n_jobs)[owners]
        chances = (
            np.minimum(chances, totals - chances) / np.sqrt(np.maximum(totals, 1.0))
            + 1e-12 * chances
        )
        count = int(
            np.clip(parameters.proposals_per_option * len(chances), *parameters.proposal_range)
        )
        # Evenly spaced draws follow the chances more closely than independent ones.
        marks = (np.arange(count) + self._rng.random()) * (chances.sum() / count)
        drawn = np.searchsorted(np.cumsum(chances)[:-1], marks, side="right")
        return Options(
            owners=problem.rows.owners.copy(),
            costs=problem.rows.costs.copy(),
            load_prices=load_prices,
            reduced=subproblem.row_costs.copy(),
            optional=problem.optional.copy(),
            user_starts=self._user_starts,
            users=self._users,
            entry_rows=self._entry_rows,
            proposals=np.where(drawn < problem.n_rows, drawn, ~(drawn - problem.n_rows)),
            reach=parameters.push_reach * float(reach),
            split_share=splits if self.can_split else 0.0,
        )

    def _state(self, start: Solution) -> ModeState:
        problem, packing = self._subproblem.problem, self._packing
        size, entries = problem.n_resources, len(packing.columns)
        cost = problem.mode_cost(start) + problem.penalty(start.rejected)
        # A move leaves one row and enters another, and each load changes up to three values.
        saved = 6 * CHAINS.most_moved * int(np.diff(packing.starts).max(initial=0))

        def whole_numbers(count: int) -> np.ndarray:
            return np.zeros(count, dtype=np.int64)

        values: Floats = np.append(
            problem.solution_loads(start), np.zeros(size + len(self._floors))
        )
        return ModeState(
            marks=np.array([cost, np.inf, 0.0, np.inf]),
            counts=whole_numbers(6),
            chosen=start.mode_rows.copy(),
            best=start.mode_rows.copy(),
            values=values,
            levels=self._floors.copy(),
            listed=np.full(problem.n_jobs, -1),
            occupants=whole_numbers(entries),
            occupancy=whole_numbers(size),
            slots=whole_numbers(entries),
            crowded=whole_numbers(size),
            saved_places=whole_numbers(saved),
            saved_values=np.zeros(saved),
            moved_jobs=whole_numbers(CHAINS.most_moved),
            moved_rows=whole_numbers(CHAINS.most_moved),
            planned=whole_numbers(CHAINS.most_split),
            changes=np.zeros((3, CHAINS.most_split)),
            random=self._rng.integers(2**63, size=1).astype(np.uint64),
        )


def _means(totals: Floats, counts: Floats | Ints) -> Floats:
    """Return 1 where there is nothing to average."""
    return np.where(counts > 0, totals / np.maximum(counts, 1), 1.0)
