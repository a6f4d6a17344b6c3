"""`ffa demo`."""

import sys
from importlib import import_module

import yaml

from ffa.cli.run import run_study
from ffa.engine.runner import Runner
from ffa.io.catalog import read_catalog
from ffa.io.errors import InputError
from ffa.io.files import absolute, check_writable, filesystem, read_bytes, write_bytes
from ffa.studies.ingest import ingest


def main(kind: str, out: str, scheduler: str | None, workers: int | None) -> None:
    """Write a kind's synthetic inputs and study file, and run it."""
    with Runner(scheduler, workers) as runner:
        run_study(write_demo(kind, absolute(out), runner), runner)
    print("All inputs are synthetic: the figures describe no real place.")


def write_demo(kind: str, folder: str, runner: Runner) -> str:
    """Returns the study file. A folder that has this demo already is left as it is."""
    study = f"{folder}/study.yaml"
    heading = (
        f"# The {kind} demo. All inputs are synthetic. `ffa init {kind}` explains every key.\n"
    )
    check_writable(folder)
    if filesystem(study).exists(study):
        if not read_bytes(study).startswith(heading.encode().rstrip()):
            raise InputError(
                f"{study}: another study is here, and is left as it is.\nName another folder with --out."
            )
        return study
    print(f"Writing synthetic inputs to {folder}.", file=sys.stderr)
    demo = import_module(f"ffa.synthetic.demos.{kind}").write(folder)
    for name, rain in demo.archives.items():
        ingest(rain, read_catalog(f"{folder}/{name}", "archive"), runner)
    keys = {"kind": kind, "output": "result"} | demo.study
    write_bytes(study, (heading + yaml.safe_dump(keys, sort_keys=False)).encode())
    return study
