"""Projects time, requests and price to larger countries and clusters, and checks the model.

A stage takes (work + waits x latency) / min(workers, units). Its work, waits, requests and units
grow in step with the area, from those measured in the national run.
"""

import tempfile
import time
from collections import Counter
from dataclasses import dataclass
from math import prod

from distributed import Client

from benchmarks.delayed_store import take_counts
from benchmarks.regions import NATIONAL, REGIONAL, SMALL, Region, machine, timed_study
from ffa import api
from ffa.engine.cluster import connect
from ffa.engine.records import Outcome, Record
from ffa.engine.runner import Runner

LATENCY_S = 0.03
AREAS_KM2 = {"Germany": 357_600, "contiguous United States": 8_080_000}
# Assumed prices in US dollars, of the order of a public cloud's.
PRICE = {"worker_hour": 0.05, "gets": 0.0004 / 1000, "puts": 0.005 / 1000}


@dataclass(frozen=True)
class Cost:
    """What a stage took on two workers."""

    units: int
    seconds: float
    counts: Counter[str]

    def projected_s(self, scale: float, workers: int, latency_s: float) -> float:
        """A stage of one unit stays one unit."""
        units = 1 if self.units == 1 else self.units * scale
        work_s = self.seconds * min(2, self.units) + self.counts["waits"] * latency_s
        return scale * work_s / min(workers, units)


def costs(region: Region, client: Client, latency_s: float) -> dict[str, Cost]:
    """Run a study with its rain and its output behind the delay."""
    study, found = region.study(client.scheduler.address, "delayed"), {}
    study |= {key: f"delayed://{study[key]}" for key in ("rain", "output")}
    take_counts(0)
    settings, plan, _ = api.prepare(study)
    with Runner(client.scheduler.address) as runner:
        for count, stage in enumerate(plan.stages, start=1):
            client.run(take_counts, latency_s)
            runner.run(plan.stages[:count], settings.output)
            counts = sum(map(Counter, client.run(take_counts, 0).values()), Counter())
            found[stage.name] = Cost(runner.history[-1].units, runner.history[-1].seconds, counts)
    return found


def graph_s(client: Client, scale: float) -> tuple[int, float]:
    """List, key and hand to the scheduler the `peaks` and `fit` units of a larger country."""
    settings, plan, _ = api.prepare(NATIONAL.study(None, "unused"))
    (measured,) = (NATIONAL.folder / "delayed/work/neighbours").glob("*.npz")
    layout = Record(str(measured.parent), measured.stem).summary()
    tiles, copies = layout["tiles"], round(scale)
    layout["tiles"] *= copies
    layout["block_tiles"] = [
        [t + tiles * n for t in own] for n in range(copies) for own in layout["block_tiles"]
    ]
    with tempfile.TemporaryDirectory() as folder:
        done = {"neighbours": [Record(folder, "layout")]}
        done["neighbours"][0].save(Outcome(summary=layout), [])
        started, count = time.perf_counter(), 0
        for stage in (stage for stage in plan.stages if stage.name in ("peaks", "fit")):
            units = stage.units(done)
            done[stage.name] = [Record(settings.output, stage.key(unit)) for unit in units]
            keys = [record.fingerprint for record in done[stage.name]]
            client.gather(client.map(id, [unit.arguments.items for unit in units], key=keys))
            count += len(units)
        return count, time.perf_counter() - started


def main() -> None:
    """Print the check and the projection."""
    print(machine())
    with connect(None, 2, 2) as client:
        timed_study(SMALL.study(client.scheduler.address), client.scheduler.address)
        quick, slow = costs(REGIONAL, client, 0), costs(REGIONAL, client, LATENCY_S)
        print(
            f"Regional study: {sum(c.seconds for c in quick.values()):.1f} s without delay. With "
            f"{1000 * LATENCY_S:.0f} ms a request, {sum(c.seconds for c in slow.values()):.1f} s; "
            f"the model says {sum(c.projected_s(1, 2, LATENCY_S) for c in quick.values()):.1f} s."
        )
        national, measured_km2 = costs(NATIONAL, client, 0), prod(NATIONAL.terrain_km)
        tasks, seconds = graph_s(client, 10 * AREAS_KM2["Germany"] / measured_km2)
        print(f"Ten times Germany: {tasks:,} tasks listed, keyed and scheduled in {seconds:.1f} s.")
    counts = sum((cost.counts for cost in national.values()), Counter())
    for country, area_km2 in AREAS_KM2.items():
        scale = area_km2 / measured_km2
        requests = {kind: scale * counts[kind] for kind in ("gets", "puts")}
        print(
            f"{country}: {sum(requests.values()):,.0f} requests, {scale * counts['bytes'] / 1e9:,.0f} GB"
        )
        for workers in (10, 100):
            stages = {
                name: cost.projected_s(scale, workers, LATENCY_S) for name, cost in national.items()
            }
            total_s = sum(stages.values())
            price = workers * total_s / 3600 * PRICE["worker_hour"] + sum(
                PRICE[k] * n for k, n in requests.items()
            )
            parts = ", ".join(f"{name} {seconds:.0f}" for name, seconds in stages.items())
            print(f"  {workers} workers: {total_s / 60:.1f} min, ${price:.2f}  (seconds: {parts})")


if __name__ == "__main__":
    main()
