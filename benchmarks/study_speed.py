"""The main study against its yardsticks, on one and two workers, and at ten times the size."""

import time
from collections.abc import Callable
from pathlib import Path
from statistics import fmean
from typing import Any

from distributed import Client

import ffa
from benchmarks.plain_sum import decompress_s, plain_sum_s
from benchmarks.regions import LONG, NATIONAL, REGIONAL, SMALL, Region, peak_gb, timed_study
from benchmarks.way_out import way_out
from ffa import api
from ffa.engine.cluster import connect
from ffa.engine.runner import Runner

_TERRAIN_STAGES = ("hollows", "lakes", "catchments")
_REPEATS = 3


def measure() -> dict[str, float]:
    """Seconds, gigabytes and ratios. Every cluster has compiled and warmed up before it is timed.

    A shared machine's speed drifts by a quarter within minutes. So the shorter study of a ratio
    runs several times before and after the longer one, and its mean counts.
    """
    with connect(None, 2, 2) as client, connect(None, 1, 1) as alone:
        for cluster in (client, alone):
            _warm_up(cluster)

        def regional(**keys: object) -> float:
            return _seconds(REGIONAL, client, **keys)

        long_s, small_s = _between(lambda: _seconds(LONG, client), lambda: _seconds(SMALL, client))
        one_s, two_s = _between(lambda: _seconds(REGIONAL, alone), regional, 1)
        sums_s = [plain_sum_s(REGIONAL, client)]
        regional_s, every_s = regional(), regional(placement="every_subbasin")
        sum_s = fmean([*sums_s, plain_sum_s(REGIONAL, client)])
        found = _reruns(client) | {"decompress_s": decompress_s(REGIONAL, client)}
    return (
        found
        | {
            "plain_sum_s": sum_s,
            "regional_over_plain_sum": regional_s / sum_s,
            "every_subbasin_over_plain_sum": every_s / sum_s,
            "two_workers_speedup": one_s / two_s,
            "ten_times_years": long_s / small_s,
        }
        | national_run()
        | way_out(NATIONAL.folder / "result")
    )


def national_run() -> dict[str, float]:
    """A country and a region on two workers: each stage's seconds, and a worker's most memory."""
    runs: dict[str, list[tuple[dict[str, float], dict[str, float]]]] = {}
    with connect(None, 2, 2) as client:
        _warm_up(client)
        for region in (*[REGIONAL] * _REPEATS, NATIONAL, *[REGIONAL] * _REPEATS):
            runs.setdefault(region.name, []).append(_by_stage(region, client))
    found = {}
    for region in (REGIONAL, NATIONAL):
        name, (seconds, most_gb) = region.name, zip(*runs[region.name], strict=True)
        found |= {f"{name}_{stage}_s": fmean(s[stage] for s in seconds) for stage in seconds[0]}
        found[f"{name}_s"] = fmean(sum(s.values()) for s in seconds)
        # Of the first run, since a worker does not hand all its memory back.
        terrain = [most_gb[0].pop(stage) for stage in _TERRAIN_STAGES if stage in most_gb[0]]
        found |= {f"{name}_terrain_gb": max(terrain), f"{name}_worker_gb": max(most_gb[0].values())}
        found[f"{name}_catchments"] = ffa.open_result(region.folder / "result").sizes["catchment"]
    return found | {"ten_times_area": found["national_s"] / found["regional_s"]}


def _between(
    longer: Callable[[], float], shorter: Callable[[], float], repeats: int = _REPEATS
) -> tuple[float, float]:
    before = [shorter() for _ in range(repeats)]
    return longer(), fmean([*before, *(shorter() for _ in range(repeats))])


def _seconds(region: Region, client: Client, **keys: object) -> float:
    address = client.scheduler.address
    return timed_study(_cached(region.study(address, **keys)), address)[0]


def _cached(study: dict[str, Any]) -> dict[str, Any]:
    """Read the archive once, so that a large study does not wait for the disk where a small one would not."""
    for path in Path(study["rain"]).rglob("*"):
        if path.is_file():
            path.read_bytes()
    return study


def _reruns(client: Client) -> dict[str, float]:
    address = client.scheduler.address
    study = REGIONAL.study(address)
    timed_study(study, address)
    # Nothing listens on this port, so the rerun would fail if it wanted a cluster.
    rerun_s, rerun = timed_study(study, "tcp://127.0.0.1:9")
    refit_s, refit = timed_study(study | {"return_periods": [30, 300], "method": "gmle"}, address)
    return {
        "rerun_s": rerun_s,
        "rerun_stages_computed": len(rerun),
        "refit_s": refit_s,
        "refit_runoff_stages_computed": len(set(refit) - {"fit", "cube"}),
    }


def _by_stage(region: Region, client: Client) -> tuple[dict[str, float], dict[str, float]]:
    study, most_gb = _cached(region.study(client.scheduler.address)), {}
    started = time.perf_counter()
    settings, plan, catalog = api.prepare(study)
    seconds = {"check": time.perf_counter() - started}
    with Runner(client.scheduler.address) as runner:
        for count, stage in enumerate(plan.stages, start=1):
            client.run(peak_gb)
            runner.run(plan.stages[:count], settings.output)
            seconds[stage.name] = runner.history[-1].seconds
            most_gb[stage.name] = max(client.run(peak_gb).values())
        started = time.perf_counter()
        api.compute(settings, plan, catalog, runner)
    return seconds | {"publish": time.perf_counter() - started}, most_gb


def _warm_up(client: Client) -> None:
    # Twice, so that each worker is likely to have met each stage.
    for _ in range(2):
        timed_study(SMALL.study(client.scheduler.address), client.scheduler.address)
