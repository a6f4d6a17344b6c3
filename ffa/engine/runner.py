"""Runs stages on dask, skipping the units that have left a record."""

import posixpath
import sys
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from tqdm import tqdm

from ffa.engine.cluster import check_workers, connect
from ffa.engine.records import Outcome, Record
from ffa.engine.stages import Done, Stage, Unit
from ffa.io.errors import InputError, RunError, collected_warnings
from ffa.io.files import filesystem, remove, write_bytes

if TYPE_CHECKING:
    from distributed import Client

_USUAL_UNITS = 16


@dataclass(frozen=True)
class StageRun:
    """What a stage did in one run."""

    name: str
    units: int
    computed: int
    seconds: float


class Runner:
    """Owns the cluster, which starts only when some unit has to be computed."""

    def __init__(self, scheduler: str | None = None, workers: int | None = None) -> None:
        if workers is not None and (scheduler is not None or workers < 1):
            raise InputError(
                "The number of workers is that of a local cluster, and 1 or more.\n"
                "Leave it out when you name a scheduler."
            )
        self.scheduler, self.workers = scheduler, workers
        self.history: list[StageRun] = []
        self._stack = ExitStack()
        self._client: Client | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    def run(self, stages: Sequence[Stage], store: str, inputs: Sequence[str] = ()) -> Done:
        """Run stages in order, with their records under `store`. Workers must see `inputs`."""
        done: dict[str, list[Record]] = {}
        checked = False
        for stage in stages:
            started = time.perf_counter()
            units = stage.units(done)
            records = [Record(f"{store}/work/{stage.name}", stage.key(unit)) for unit in units]
            finished = _finished(f"{store}/work/{stage.name}")
            to_do = {
                record: unit
                for record, unit in zip(records, units, strict=True)
                if posixpath.basename(record.path) not in finished
                or (stage.is_intact and not stage.is_intact(record))
            }
            if to_do:
                client = self._connected(len(to_do))
                if not checked:
                    self._check(client, store, inputs)
                    checked = True
                _compute(client, stage, to_do)
            done[stage.name] = records
            seconds = time.perf_counter() - started
            self.history.append(StageRun(stage.name, len(units), len(to_do), seconds))
        return done

    def _connected(self, units: int) -> "Client":
        if self._client is None:
            cluster = connect(self.scheduler, self.workers, max(units, _USUAL_UNITS))
            self._client = self._stack.enter_context(cluster)
        return self._client

    def _check(self, client: "Client", store: str, inputs: Sequence[str]) -> None:
        if self.scheduler is None:
            return
        probe = f"{store}/work/probe-{uuid.uuid4().hex}"
        write_bytes(probe, b"")
        try:
            check_workers(client, [*inputs, probe])
        finally:
            remove(probe)


def _finished(folder: str) -> set[str]:
    try:
        return {posixpath.basename(name) for name in filesystem(folder).ls(folder, detail=False)}
    except FileNotFoundError:
        return set()


def _compute(client: "Client", stage: Stage, to_do: dict[Record, Unit]) -> None:
    from distributed import KilledWorker, as_completed

    # Keys are new in each run: dask must not answer from memory when a record has been removed.
    run = uuid.uuid4().hex[:8]
    futures = client.map(
        _Task(stage.compute),
        list(to_do),
        [_Sealed(unit) for unit in to_do.values()],
        key=[f"{stage.name}-{run}-{index:06d}" for index in range(len(to_do))],
    )
    labels = {future.key: unit.label for future, unit in zip(futures, to_do.values(), strict=True)}
    # In a log file, a bar that is redrawn ten times a second would be clutter.
    interval_s = 0.2 if sys.stderr.isatty() else 30
    bar = tqdm(
        desc=f"{stage.name:<11}", total=len(futures), mininterval=interval_s, delay=0.5, ncols=80
    )
    try:
        with closing(bar):
            for future in as_completed(futures, loop=client.loop):
                try:
                    refusal = future.result()
                except KilledWorker:
                    raise RunError(
                        f"{stage.name}, {labels[future.key]}: this killed every worker that tried "
                        "it, most likely for want of memory.\nUse fewer or larger workers, and run "
                        "again: finished work is kept."
                    ) from None
                if refusal is not None:
                    raise refusal
                bar.update()
    finally:
        client.cancel(futures)


class _Sealed:
    """Keeps dask from searching a unit's arguments for tasks."""

    def __init__(self, unit: Unit) -> None:
        self.arguments: dict[str, Any] = unit.arguments


class _Task:
    """Runs on a worker. Expected errors are returned, so that dask logs no traceback for them."""

    def __init__(self, compute: Callable[..., Outcome]) -> None:
        self.compute = compute

    def __call__(self, record: Record, unit: _Sealed) -> Exception | None:
        try:
            with collected_warnings() as warnings:
                outcome = self.compute(**unit.arguments)
            record.save(outcome, warnings)
        except (InputError, RunError) as error:
            return error
        return None
