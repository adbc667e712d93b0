"""A plan that is built job by job, with no compiled code."""

import numpy as np

from smvs_models.base.arrays import Floats, Ints, Mask
from smvs_models.model.fleet import NOWHERE

from .estate import Estate


class Filling:
    """Machines are held in slots: the homes, and then the others in the order of their opening.

    Attributes
    ----------
    slots, home_slots
        By job, or `NOWHERE`.
    room
        By column and slot, what is left.
    """

    def __init__(self, estate: Estate) -> None:
        self.estate = estate
        homes = np.unique(estate.home[estate.home >= 0])
        most = min(len(homes) + estate.n_jobs, int(estate.counts.sum()))
        self.n_slots, self.moves = len(homes), 0
        self.places = np.append(homes, np.zeros(most - len(homes), dtype=np.int64))
        self.models = self.places % estate.n_models
        self.room: Floats = np.ascontiguousarray(estate.room[self.models].T)
        self.held = np.zeros(most, dtype=np.int64)
        self.slots = np.full(estate.n_jobs, NOWHERE)
        self.home_slots = np.where(estate.home < 0, NOWHERE, np.searchsorted(homes, estate.home))
        self._copies = estate.homes.copy()
        self._in_use = np.zeros(estate.n_models, dtype=np.int64)
        self._has_groups = np.diff(estate.groups.starts) > 0
        self._taken: set[tuple[int, int]] = set()

    @property
    def plan(self) -> Ints:
        return np.asarray(np.append(self.places, NOWHERE)[self.slots])

    @property
    def available_models(self) -> Mask:
        return np.asarray(self._in_use < self.estate.counts)

    def new_slot(self, model: int) -> int:
        """Return a machine that is no home and has not been used."""
        slot, self.n_slots = self.n_slots, self.n_slots + 1
        self.places[slot] = model + self.estate.n_models * self._copies[model]
        self.models[slot], self.room[:, slot] = model, self.estate.room[model]
        self._copies[model] += 1
        return slot

    def empty_slot(self, model: int) -> int:
        """Return an empty machine of a model that is available."""
        if self._in_use[model] == self._copies[model]:
            return self.new_slot(model)
        return int(((self.models == model) & (self.held == 0)).argmax())

    def is_move(self, job: int, slot: int) -> bool:
        return bool(self.estate.home[job] != NOWHERE and slot != self.home_slots[job])

    def admits(self, job: int, slot: int) -> bool:
        estate = self.estate
        return bool(
            (estate.loads[job] <= self.room[:, slot]).all()
            and estate.allowed[estate.classes[job], self.models[slot]]
            and (self.moves < estate.max_moves or not self.is_move(job, slot))
            and self.keeps_apart(job, slot, self.models[slot])
        )

    def keeps_apart(self, job: int, slot: int, model: int) -> bool:
        return not self._has_groups[job] or self._taken.isdisjoint(self._claims(job, slot, model))

    def put(self, job: int, slot: int) -> None:
        self.slots[job] = slot
        self._count(job, slot, 1)

    def take(self, job: int) -> None:
        self._count(job, self.slots[job], -1)
        self.slots[job] = NOWHERE

    def reject_split_teams(self) -> None:
        teams = self.estate.teams
        is_split = (teams >= 0) & np.isin(teams, teams[self.slots < 0])
        for job in np.flatnonzero(is_split & (self.slots >= 0)).tolist():
            self.take(job)

    def _count(self, job: int, slot: int, sign: int) -> None:
        self.room[:, slot] -= sign * self.estate.loads[job]
        self.moves += sign * self.is_move(job, slot)
        self.held[slot] += sign
        if self.held[slot] == (sign > 0):
            self._in_use[self.models[slot]] += sign
        if self._has_groups[job]:
            self._taken.symmetric_difference_update(self._claims(job, slot, self.models[slot]))

    def _claims(self, job: int, slot: int, model: int) -> list[tuple[int, int]]:
        """Return the job's groups, each with the zone or the machine that it would take."""
        groups = self.estate.groups.of(job)
        zones = self.estate.zones[self.estate.group_zonings[groups], model]
        return list(
            zip(groups.tolist(), np.where(zones < 0, slot, -2 - zones).tolist(), strict=True)
        )
