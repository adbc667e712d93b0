"""``python -m smvs`` is the ``smvs`` command."""

from smvs_solvers.__main__ import start

if __name__ == "__main__":
    start()
