"""Runs work as a Prefect task that is tried again after a passing fault, with a task per stage."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE

from ffa.engine.cluster import NoScheduler
from ffa.engine.records import Record
from ffa.engine.runner import Runner
from ffa.engine.stages import Done, Stage
from ffa.io.errors import CheckError, InputError, RunError, collected_warnings
from flows.clusters import Cluster

if TYPE_CHECKING:
    from distributed import Client

RETRY_DELAYS_S = [15.0, 60.0, 240.0, 960.0]
"""Together they outlast the claim of a run that was killed."""

Result = TypeVar("Result")


class FlowRunner(Runner):
    """Shows each stage as a task. Its units go straight to dask, which is far quicker."""

    def __init__(self, setting: Cluster) -> None:
        super().__init__(setting.remote)
        self.setting = setting

    def cluster(self, units: int) -> AbstractContextManager["Client"]:
        """See `Runner`."""
        return self.setting.client(units)

    def run_stage(
        self, stage: Stage, done: Done, store: str, inputs: Sequence[str]
    ) -> list[Record]:
        """See `Runner`."""
        records = _as_task(stage.name, partial(super().run_stage, stage, done, store, inputs))
        ran = self.history[-1]
        get_run_logger().info(
            "%s: computed %d of %d units in %.1f s.", ran.name, ran.computed, ran.units, ran.seconds
        )
        return records


def attempt(
    name: str, cluster: Cluster, work: Callable[[Runner], Result]
) -> tuple[Result, list[str]]:
    """What `work` returns, and its warnings. Each try starts afresh, and skips finished units."""

    def once() -> tuple[Result, list[str]]:
        with collected_warnings() as warnings, FlowRunner(cluster) as runner:
            result = work(runner)
        for message in warnings:
            get_run_logger().warning("%s", message)
        return result, warnings

    return _as_task(
        name,
        once,
        retries=len(RETRY_DELAYS_S),
        retry_delay_seconds=RETRY_DELAYS_S,
        retry_condition_fn=lambda task, run, state: is_passing(state.data),
    )


def is_passing(error: BaseException) -> bool:
    """Whether trying again can help: not with bad input, a failed check or a fault in the code."""
    if isinstance(error, InputError | CheckError):
        return isinstance(error, NoScheduler)
    return isinstance(error, RunError | OSError)


def _as_task(name: str, work: Callable[[], Result], **options: Any) -> Result:
    # Without arguments or a stored result: Prefect would search and hash them, and the records in
    # the store are the only cache that may decide what is computed.
    @task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False, **options)
    def call() -> None:
        results.append(work())

    results: list[Result] = []
    call()
    return results[-1]
