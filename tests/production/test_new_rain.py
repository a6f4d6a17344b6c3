import re
from dataclasses import replace

import ffa
from ffa.io.catalog import read_catalog
from ffa.io.files import filesystem, sizes_below
from ffa.io.rain.record import NO_MEMBER
from ffa.synthetic.storms import CLOCK, Climate
from tests.production.conftest import CLIMATE, YEARS, same_values


def computed(runner):
    return {stage.name: stage.computed for stage in runner.history if stage.computed}


def test_new_and_corrected_rain_costs_only_what_it_touches(site, clean, tmp_path):
    archive, store = "s3://ffa/growing", clean.old["rain"]
    names = list(sizes_below(store))
    filesystem(store).copy([f"{store}/{n}" for n in names], [f"{archive}/{n}" for n in names])
    study = clean.old | {"rain": archive, "output": str(tmp_path / "kept")}
    site.run(study)

    def renewed(rain, fresh):
        site.ingest(rain, archive)
        site.proxy.reset()
        work = computed(site.run(study))
        slabs = {}
        for _, path in site.proxy.requests:
            if found := re.search(r"/years/(\d+)-\w+\.zarr/rain/c/(\d+)/", path):
                slabs.setdefault(int(found[1]), set()).add(int(found[2]))
        from_nothing = site.result(study | {"output": str(tmp_path / fresh)})
        same_values(ffa.open_result(study["output"]).load(), from_nothing)
        return work, slabs

    new = 2001 + YEARS
    work, slabs = renewed(CLIMATE.rain(new, 1), "longer")
    assert work == {"peaks": 1, "fit": 1, "cube": 1}
    assert set(slabs) == {new - 1, new}
    assert min(slabs[new - 1]) * 256 >= (366 - 6 * 7) * 24  # within the last six weeks

    other = Climate(8, CLIMATE.shape).rain(2002, 1)
    summer = other.members[NO_MEMBER].during(CLOCK.first_step(2002, 5), CLOCK.first_step(2002, 9))
    work, slabs = renewed(replace(other, members={NO_MEMBER: summer}), "corrected")
    assert work == {"peaks": 1, "fit": 1, "cube": 1}
    assert set(slabs) == {2001, 2002}
    assert (
        read_catalog(study["output"], "output")
        .entries["run_3"]
        .metadata["moved"]["largest_change_percent"]
    )
