"""Fills numba's cache by running each kind's demo, so that no new worker has to compile."""

import sys
import tempfile

from ffa import api
from ffa.cli.demo import write_demo
from ffa.engine.runner import Runner
from ffa.io.errors import collected_warnings
from ffa.studies import KINDS

if __name__ == "__main__":
    # One worker, since numba's cache can lose entries that two processes write at once.
    with tempfile.TemporaryDirectory() as folder, Runner(workers=1) as runner, collected_warnings():
        for kind in sys.argv[1:] or KINDS:
            api.compute(*api.prepare(write_demo(kind, f"{folder}/{kind}", runner)), runner)
