"""Starts the ``smvs`` program, which ``python -m smvs_solvers`` is too."""

import sys


def start() -> None:
    """Run the command line, and end cleanly at a Ctrl-C that comes before it has loaded."""
    try:
        from .cli import main
        from .cli.start_up import prepare_process

        prepare_process()
        main(prog_name="smvs")
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(130)


if __name__ == "__main__":
    start()
