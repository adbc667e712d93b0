"""Finding columns by the names and patterns that options give."""

from collections import defaultdict
from collections.abc import Sequence
from fnmatch import fnmatchcase

from ....base.errors import InputError, suggestion
from ....base.names import listing
from .spelling import bare_key, name_key


class Names:
    """Positions in a list of names. An exact match wins over one that ignores case and spacing."""

    def __init__(self, names: Sequence[str], kind: str = "column") -> None:
        self._names = names
        self._kind = kind
        self._indexes: list[dict[str, list[int]]] = [defaultdict(list) for _ in range(3)]
        for position, name in enumerate(names):
            keys = (name, name_key(name), bare_key(name))
            for index, key in zip(self._indexes, keys, strict=True):
                index[key].append(position)

    def __getitem__(self, position: int) -> str:
        return self._names[position]

    def matching(self, name: str) -> list[int]:
        """Return the positions that a name may mean."""
        exact, loose, bare = self._indexes
        key = name_key(name)
        return exact.get(name) or loose.get(key) or bare.get(key, [])

    def one(self, name: str, flag: str) -> int:
        """Return the position of one name, or say what is near."""
        found = self.matching(name)
        if not found:
            known = [known for known in self._names if known]
            hint = suggestion(name, known[:5000]) or f" There are: {listing(known, most=12)}."
            raise InputError(f"{flag}: there is no {self._kind} {name!r:.60}.{hint}")
        if len(found) > 1:
            raise InputError(f"{flag}: {len(found)} {self._kind}s are called {name!r:.60}.")
        return found[0]

    def fitting(self, glob: str) -> list[int]:
        """Return the positions of the names that a glob such as ``t*`` fits."""
        glob = glob.casefold()
        return [k for k, name in enumerate(self._names) if fnmatchcase(name.casefold(), glob)]

    def several(self, pattern: str, flag: str) -> list[int]:
        """Return the positions that a name, a glob or a range ``FIRST..LAST`` stands for."""
        if not self.matching(pattern):
            if ".." in pattern:
                first, last = (self.one(end.strip(), flag) for end in pattern.split("..", 1))
                if first > last:
                    raise InputError(f"{flag}: in {pattern!r}, the first comes after the last.")
                return list(range(first, last + 1))
            if found := self.fitting(pattern):
                return found
        return [self.one(pattern, flag)]
