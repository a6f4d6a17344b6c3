"""The main study against its yardsticks, on one and two workers, and at ten times the size."""

import time

from distributed import Client

import ffa
from benchmarks.plain_sum import decompress_s, plain_sum_s
from benchmarks.regions import LONG, NATIONAL, REGIONAL, SMALL, Region, peak_gb, timed_study
from benchmarks.way_out import way_out
from ffa import api
from ffa.engine.cluster import connect
from ffa.engine.runner import Runner

_TERRAIN_STAGES = ("hollows", "lakes", "catchments")


def measure() -> dict[str, float]:
    """Seconds, gigabytes and ratios. Every cluster has compiled and warmed up before it is timed."""
    found: dict[str, float] = {}
    with connect(None, 1, 1) as client:
        _warm_up(client)
        one_worker_s, _ = timed_study(
            REGIONAL.study(client.scheduler.address), client.scheduler.address
        )
    with connect(None, 2, 2) as client:
        address = client.scheduler.address
        _warm_up(client)
        small_s, _ = timed_study(SMALL.study(address), address)
        long_s, _ = timed_study(LONG.study(address), address)
        every_s, _ = timed_study(REGIONAL.study(address, placement="every_subbasin"), address)
        study = REGIONAL.study(address)
        regional_s, stages = timed_study(study, address)
        found |= {f"regional_{name}_s": seconds for name, seconds in stages.items()}
        found["regional_catchments"] = ffa.open_result(study["output"]).sizes["catchment"]
        # Nothing listens on this port, so the rerun would fail if it wanted a cluster.
        found["rerun_s"], stages = timed_study(study, "tcp://127.0.0.1:9")
        found["rerun_stages_computed"] = len(stages)
        found["refit_s"], stages = timed_study(
            study | {"return_periods": [30, 300], "method": "gmle"}, address
        )
        found["refit_runoff_stages_computed"] = len(set(stages) - {"fit", "cube"})
        found["decompress_s"] = decompress_s(REGIONAL, client)
        sum_s = plain_sum_s(REGIONAL, client)
    national = national_run()
    return (
        found
        | national
        | way_out(NATIONAL.folder / "result")
        | {
            "regional_s": regional_s,
            "plain_sum_s": sum_s,
            "regional_over_plain_sum": regional_s / sum_s,
            "every_subbasin_over_plain_sum": every_s / sum_s,
            "two_workers_speedup": one_worker_s / regional_s,
            "ten_times_years": long_s / small_s,
            "ten_times_area": national["national_s"] / regional_s,
        }
    )


def national_run() -> dict[str, float]:
    """A country on two workers: each stage's seconds, and the most memory that a worker held."""
    found = {}
    for region in (REGIONAL, NATIONAL):
        with connect(None, 2, 2) as client:
            _warm_up(client)
            seconds, most_gb = _by_stage(region, client)
        terrain = [most_gb.pop(name) for name in _TERRAIN_STAGES if name in most_gb]
        found[f"{region.name}_terrain_gb"] = max(terrain)
        found[f"{region.name}_worker_gb"] = max(most_gb.values())
    found |= {f"national_{name}_s": value for name, value in seconds.items()}
    found["national_catchments"] = ffa.open_result(NATIONAL.folder / "result").sizes["catchment"]
    return found | {"national_s": sum(seconds.values())}


def _by_stage(region: Region, client: Client) -> tuple[dict[str, float], dict[str, float]]:
    study, most_gb = region.study(client.scheduler.address), {}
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
