"""How long proofs of optimality take to build and to check, and how large they are.

Each proof is built on one thread and written to a file, and the check reads it from there. Each
stage has two columns: seconds on the clock, and CPU seconds.
"""

import argparse
import re
import sys
import tempfile
import time
from pathlib import Path

from smvs_models.generate import KINDS, random_instance
from smvs_models.io.classic_problems import read_classic
from smvs_solvers import solve, verify, write_result

FILES = {"mknap1": "mknap1.txt", "5.100": "mknapcb1.txt"}
SETS = ("generated", *FILES)


def instances(name, arguments):
    if name == "generated":
        for kind in KINDS:
            for seed in range(arguments.seeds):
                instance = random_instance(kind, 50, 5, seed=seed)
                if instance.penalty.explicit:
                    yield f"{kind}-{seed}", instance
    else:
        path = arguments.data / "orlib_mknap" / FILES[name]
        for index in range(int(path.read_text().split()[0])):
            yield f"{name}-{index:02}", read_classic(path, "knapsack", index).instance


def timed(function, *arguments, **options):
    """Return the answer, and its two columns of seconds."""
    clock, cpu = time.perf_counter(), time.process_time()
    answer = function(*arguments, **options)
    return answer, f"{time.perf_counter() - clock:>8.2f}{time.process_time() - cpu:>7.2f}"


def measure(name, instance, time_limit, path):
    """Print one row. A proof that fails a check ends the benchmark."""
    result, proving = timed(solve, instance, proof=True, gap=0, threads=1, time_limit=time_limit)
    write_result(result, path)
    exact, checking = timed(verify, instance, path, exact=True)
    if not exact or exact.branching:
        sys.exit(f"{name}\n{exact}")
    print(
        f"{name:<16}{result.status:<11}{result.objective:>12.8g}{exact.certified_bound:>21.16g}"
        f"{result.details['proof_nodes']:>11,}{path.stat().st_size / 1e6:>8.2f}"
        f"{proving}{checking}",
        flush=True,
    )


def load_kernels():
    """Compile or load the kernels first, so that no row pays for that."""
    for kind, tightness in (("linear", None), ("groups", None), ("linear", 0.5)):
        instance = random_instance(kind, 50, 5, tightness=tightness, seed=100)
        solve(instance, proof=True, gap=0, threads=1, time_limit=None)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder with orlib_mknap/mknap1.txt and so on")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
    parser.add_argument("--only", default="", help="run the instances whose names match this")
    parser.add_argument("--seeds", type=int, default=3, help="instances of each generated kind")
    parser.add_argument("--time-limit", type=float, default=30)
    arguments = parser.parse_args()
    if arguments.data is None and set(arguments.sets) != {"generated"}:
        parser.error("the public sets need --data; or choose --sets generated")

    load_kernels()
    print(
        f"{'instance':<16}{'status':<11}{'objective':>12}{'exact bound':>21}{'nodes':>11}{'MB':>8}"
        f"{'prove':>8}{'cpu':>7}{'check':>8}{'cpu':>7}"
    )
    with tempfile.TemporaryDirectory() as folder:
        for group in arguments.sets:
            for name, instance in instances(group, arguments):
                if re.search(arguments.only, name):
                    measure(name, instance, arguments.time_limit, Path(folder, "proof.json"))


if __name__ == "__main__":
    main()
