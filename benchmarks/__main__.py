"""`python -m benchmarks [NAME…]` prints each figure, and exits with 1 if a target is missed."""

import importlib
import os
import sys

NAMES = (
    "panel",
    "instruments",
    "real_panels",
    "period_variances",
    "other_models",
    "tables",
    "read_csv",
    "views",
    "redraw",
    "classroom",
    "hall",
)
# These measure how often an interval or a verdict is right, and run only when named.
SWEEPS = ("iv_coverage", "paper_checks")


def main(names: list[str]) -> int:
    if unknown := set(names) - {*NAMES, *SWEEPS}:
        known = ", ".join([*NAMES, *SWEEPS])
        sys.exit(f"Unknown benchmark {', '.join(unknown)}. Choose from: {known}.")
    # One core for both sides of every ratio, as the server runs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    missed = False
    for name in names or NAMES:
        print(name)
        for figure in importlib.import_module(f"benchmarks.{name}").measure():
            print(f"  {figure}", flush=True)
            missed |= figure.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
