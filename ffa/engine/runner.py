"""Runs stages on dask, skipping the units that have left a record."""

import sys
import time
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from tqdm import tqdm

from ffa.engine.cluster import check_workers, connect, unfit
from ffa.engine.records import Outcome, Record
from ffa.engine.stages import Done, Stage, Unit, code_version
from ffa.io.errors import InputError, RunError, collected_warnings
from ffa.io.files import names_in, refusals_explained, remove, write_bytes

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
        self.computed: list[Record] = []
        """The records that the last `run` wrote."""
        self._stack = ExitStack()
        self._client: Client | None = None
        self._probe: str | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    def run(self, stages: Sequence[Stage], store: str, inputs: Sequence[str] = ()) -> Done:
        """Run stages in order, with their records under `store`. Workers must see `inputs`."""
        done: dict[str, list[Record]] = {}
        self.computed = []
        try:
            with refusals_explained(store):
                for stage in stages:
                    done[stage.name] = self.run_stage(stage, done, store, inputs)
        finally:
            probe, self._probe = self._probe, None
            if probe is not None:
                with suppress(RunError, OSError):  # `ffa prune` finds it
                    remove(probe)
        return done

    def run_stage(
        self, stage: Stage, done: Done, store: str, inputs: Sequence[str]
    ) -> list[Record]:
        """One step of `run`. A driver may wrap it."""
        started, folder = time.perf_counter(), f"{store}/work/{stage.name}"
        units = stage.units(done)
        records = [Record(folder, stage.key(unit)) for unit in units]
        finished = {f"{folder}/{name}" for name in names_in(folder)}
        to_do = {
            record: unit
            for record, unit in zip(records, units, strict=True)
            if record.path not in finished or (stage.is_intact and not stage.is_intact(record))
        }
        if to_do:
            if self._client is None:
                self._client = self._stack.enter_context(
                    self.cluster(max(len(to_do), _USUAL_UNITS))
                )
            self.computed += to_do
            try:
                _compute(self._client, stage, to_do, self._checked(self._client, store, inputs))
            except Exception as error:
                if not _is_lost_contact(error):
                    raise
                raise RunError(
                    f"{self.scheduler or 'The dask cluster'}: contact was lost in the stage "
                    f"'{stage.name}'.\nRun again when it is back: finished work is kept."
                ) from None
        seconds = time.perf_counter() - started
        self.history.append(StageRun(stage.name, len(units), len(to_do), seconds))
        return records

    def cluster(self, units: int) -> AbstractContextManager["Client"]:
        """Start or join the cluster. A driver may bring its own."""
        return connect(self.scheduler, self.workers, units)

    def _checked(self, client: "Client", store: str, inputs: Sequence[str]) -> tuple[str, ...]:
        """The paths that workers must see, once those that are there now have shown they do."""
        if self.scheduler is None:
            return ()
        if self._probe is None:
            self._probe = f"{store}/work/probe-{uuid.uuid4().hex}"
            write_bytes(self._probe, b"")
            check_workers(client, (*inputs, self._probe))
        return (*inputs, self._probe)


def _is_lost_contact(error: Exception) -> bool:
    from distributed.client import ClosedClientError
    from distributed.comm import CommClosedError

    return isinstance(error, CancelledError | ClosedClientError | CommClosedError)


def _compute(
    client: "Client", stage: Stage, to_do: dict[Record, Unit], paths: tuple[str, ...]
) -> None:
    from distributed import KilledWorker, as_completed

    # Keys are new in each run: dask must not answer from memory when a record has been removed.
    run = uuid.uuid4().hex[:8]
    futures = client.map(
        _Task(stage.compute, paths),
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
        if client.status == "running":
            client.cancel(futures)


class _Sealed:
    """Keeps dask from searching a unit's arguments for tasks."""

    def __init__(self, unit: Unit) -> None:
        self.arguments: dict[str, Any] = unit.arguments


class _Task:
    """Runs on a worker. Expected errors are returned, so that dask logs no traceback for them."""

    def __init__(self, compute: Callable[..., Outcome], paths: tuple[str, ...]) -> None:
        self.compute, self.paths, self.version = compute, paths, code_version()

    def __call__(self, record: Record, unit: _Sealed) -> Exception | None:
        try:
            # A worker that joins in the middle of a run has not been checked yet.
            fault = unfit(self.version, self.paths)
            if fault is not None:
                from distributed import get_worker

                raise InputError(f"{get_worker().address}: {fault}")
            with refusals_explained(record.folder):
                with collected_warnings() as warnings:
                    outcome = self.compute(**unit.arguments)
                record.save(outcome, warnings)
        except (InputError, RunError) as error:
            return error
        return None
