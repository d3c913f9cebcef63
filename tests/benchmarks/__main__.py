"""Prints each figure beside its baseline from the same run. Arguments name the benchmarks to run."""

import importlib
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.row import Row

BENCHMARKS = ("step", "reaction", "real_time", "idle", "changes", "emulated", "replay", "floods", "health")

if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
    sys.exit(f"There is no benchmark {unknown.pop()}. Choose from: {', '.join(BENCHMARKS)}.")
print(f"{'':<66}{'agent':>12}{'baseline':>12}{'ratio':>9}")
missed = False
for name in sys.argv[1:] or BENCHMARKS:
    with tempfile.TemporaryDirectory() as folder:
        for row in importlib.import_module(f"{__package__}.{name}").measure(Path(folder)):
            print(Row(*row), flush=True)
            missed |= Row(*row).missed
sys.exit(missed)
