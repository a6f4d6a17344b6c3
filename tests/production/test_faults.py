"""Each fault hits real processes, while a reader watches `latest`."""

import json
import os
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest
import yaml

import ffa
from ffa.io import claims
from ffa.io.catalog import read_catalog
from ffa.io.errors import RunError
from ffa.io.files import filesystem, read_bytes, sizes_below, write_bytes
from ffa.io.pruning import prune
from tests.production.conftest import same_values
from tests.production.proxy import DROP, LOSE_ANSWER, UNAVAILABLE
from tests.production.reader import reading

LIMIT_S = 600


def last_run(output):
    return read_catalog(output, "output").entries["latest"].metadata["run"]


def ends_clean(clean, latest):
    assert latest() == "new"
    same_values(ffa.open_result(clean.output).load(), clean.cubes["new"])


def at_request(method, part, number, action):
    """A rule that calls `action` at the request with this number, and returns what that does."""
    seen, lock = [], threading.Lock()

    def rule(asked, path):
        if asked != method or part not in path:
            return None
        with lock:
            seen.append(path)
            is_due = len(seen) == number
        return action() if is_due else None

    return rule


@contextmanager
def held_up(site, study, part):
    """A run that stands still at its first write to `part` until the block ends."""
    arrived, released = threading.Event(), threading.Event()

    def rule(method, path):
        if method == "PUT" and part in path:
            arrived.set()
            released.wait(LIMIT_S)

    site.proxy.rule = rule
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(site.run, study)
        try:
            assert arrived.wait(LIMIT_S)
            yield run
        finally:
            released.set()


def test_a_worker_killed_in_the_middle_of_a_stage_changes_no_value(site, clean, latest):
    def kill_both_and_start_others():
        for name in ("worker-1", "worker-2"):  # both, so that one was surely at work
            site.services.stop(name)
            site.services.start_worker(name)
        return DROP

    site.proxy.rule = at_request("PUT", "/work/peaks/", 2, kill_both_and_start_others)
    site.run(clean.new)
    assert site.proxy.faults == 1
    ends_clean(clean, latest)
    site.services.wait_for_workers(2)


def test_a_driver_killed_again_and_again_redoes_nothing_that_was_finished(
    site, clean, latest, tmp_path
):
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(clean.new))
    command = [
        sys.executable,
        "-m",
        "ffa",
        "run",
        tmp_path / "study.yaml",
        "--scheduler",
        site.scheduler,
    ]
    before = last_run(clean.output)

    def records():
        names = sizes_below(f"{clean.output}/work")
        return {name for name in names if name.endswith(".npz")}

    def written():
        return {path.split("/work/")[-1] for method, path in site.proxy.requests if method == "PUT"}

    old = records()
    for part, number, fate, then_read in [
        ("/work/peaks/", 3, DROP, "old"),
        ("/runs/", 20, DROP, "old"),
        ("/catalog.yaml", 1, DROP, "old"),
        ("/catalog.yaml", 1, LOSE_ANSWER, "new"),
    ]:
        finished = records()
        site.proxy.reset()
        with subprocess.Popen(command, env=site.services.environment) as driver:
            site.proxy.rule = at_request("PUT", part, number, lambda f=fate: driver.kill() or f)
            assert driver.wait(LIMIT_S) == -9
        assert not written() & finished
        site.services.wait("the cluster to idle", lambda: is_idle(site))
        site.services.wait(f"the {then_read} result", lambda t=then_read: latest() == t, 60)
    assert records() > old
    assert not site.run(clean.new).computed
    assert last_run(clean.output) == before + 1
    ends_clean(clean, latest)


def is_idle(site):
    from distributed import Client

    with Client(site.scheduler, set_as_default=False) as client:
        return not any(client.run(lambda dask_worker: dask_worker.state.executing_count).values())


@pytest.mark.parametrize("fault", [UNAVAILABLE, DROP])
def test_a_store_that_fails_for_a_while_changes_no_value(site, clean, latest, fault):
    ends = []
    begin = at_request("PUT", "/work/peaks/", 1, lambda: ends.append(time.monotonic() + 2.5))
    lose = at_request("PUT", "/catalog.yaml", 1, lambda: LOSE_ANSWER)

    def rule(method, path):
        begin(method, path)
        return fault if ends and time.monotonic() < ends[0] else lose(method, path)

    before, site.proxy.rule = last_run(clean.output), rule
    site.run(clean.new)
    assert site.proxy.faults > 1
    assert last_run(clean.output) == before + 1
    ends_clean(clean, latest)


def test_a_store_that_keeps_failing_is_named_and_nothing_is_taken_for_missing(
    site, clean, cli, monkeypatch
):
    monkeypatch.setattr("ffa.io.s3.PATIENCE_S", 0.2)
    site.proxy.rule = lambda method, path: UNAVAILABLE if "/runs/" in path else None
    with pytest.raises(RunError, match=r"floods/runs/.*keeps failing \(HTTP 503"):
        ffa.open_result(clean.output)


def test_of_two_runs_at_once_one_publishes_and_the_other_says_why_not(
    site, clean, latest, cli, tmp_path
):
    (tmp_path / "other.yaml").write_text(yaml.safe_dump(clean.old | {"curve_number": 60}))
    before = last_run(clean.output)
    with held_up(site, clean.new, "/return_level/c/") as first:
        code, _, err = cli("run", tmp_path / "other.yaml", "--scheduler", site.scheduler)
        assert (code, f"another run is working here (process {os.getpid()}" in err) == (1, True)
        code, _, err = cli("prune", clean.output, "--keep", 1)
        assert (code, "another run is working here" in err) == (1, True)
        assert latest() == "old"
    first.result()
    assert last_run(clean.output) == before + 1
    ends_clean(clean, latest)


def test_a_run_that_was_taken_for_dead_does_not_publish(site, clean, latest, monkeypatch):
    with held_up(site, clean.new, "/work/lists/") as first, monkeypatch.context() as patch:
        patch.setattr(claims, "_has_died", lambda holder: True)
        assert prune(clean.output, keep=1).datasets == 1
    with pytest.raises(RunError, match="another took over"):
        first.result()
    assert latest() == "old"
    site.run(clean.new)
    ends_clean(clean, latest)


def test_the_claim_of_a_run_on_another_machine_holds_until_it_runs_out(site):
    def claim(age_s):
        holder = {"id": "theirs", "machine": "elsewhere", "pid": 7, "renewed": time.time() - age_s}
        write_bytes("s3://ffa/claimed/work/claim.json", json.dumps(holder).encode())
        with claims.claimed("s3://ffa/claimed") as confirm:
            confirm()

    with pytest.raises(RunError, match=r"(?s)process 7 on elsewhere.*its claim ends in"):
        claim(age_s=0)
    claim(age_s=claims.LEASE_S + 1)
    assert not sizes_below("s3://ffa/claimed")


def test_the_store_itself_refuses_the_later_of_two_commits(site):
    store = "s3://ffa/race"
    for turn in ("creating", "replacing"):
        first, second = read_catalog(store, "output"), read_catalog(store, "output")
        first.commit({}, winner=turn)
        with pytest.raises(RunError, match="another run published here"):
            second.commit({}, winner="the later")
        assert read_catalog(store, "output").notes == {"winner": turn}


def test_a_damaged_or_lost_chunk_of_rain_is_named_and_never_read_as_dry(site, clean, latest):
    archive = read_catalog(clean.new["rain"], "archive")
    chunk = f"{archive.path_of('2002')}/rain/c/17/0/0"
    content = read_bytes(chunk)
    try:
        write_bytes(chunk, content[:50] + bytes([content[50] ^ 1]) + content[51:])
        with pytest.raises(ffa.InputError, match=f"{chunk}: .* damaged"):
            site.run(clean.new)
        filesystem(chunk).rm_file(chunk)
        with pytest.raises(ffa.InputError, match=f"{chunk}: .* missing"):
            site.run(clean.new)
        assert latest() == "old"
    finally:
        write_bytes(chunk, content)
    site.run(clean.new)
    ends_clean(clean, latest)


def test_a_chunk_lost_from_a_cube_in_a_bucket_is_named(site, clean):
    site.run(clean.old)
    chunk = f"{read_catalog(clean.output, 'output').path_of('latest')}/status/c/0/0/0"
    filesystem(chunk).rm_file(chunk)
    with pytest.raises(ffa.InputError, match="status/c/0/0/0: this chunk is missing"):
        ffa.open_result(clean.output).load()
    same_values(site.result(clean.old), clean.cubes["old"])


@pytest.fixture
def small_disk(tmp_path):
    """A real file system of 4 MB, mounted in a namespace of its own that ends with the test."""
    script = f"mount -t tmpfs -o size=4m tmpfs '{tmp_path}' && echo mounted && exec cat"
    if shutil.which("unshare") is None:
        pytest.skip("a small disk needs Linux's unshare")
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            pytest.skip("this system lets no user mount a small disk")
        yield Path(f"/proc/{holder.pid}/root{tmp_path}")


def test_a_full_disk_is_named_and_the_run_goes_on_when_there_is_room(site, clean, small_disk):
    output = str(small_disk / "floods")
    site.run(clean.old | {"output": output})
    with reading(output, clean.cubes) as latest:
        for free_bytes, fails_in in [(0, "work/catchments"), (300_000, "work/cube|runs")]:
            (small_disk / "ballast").write_bytes(
                bytes(shutil.disk_usage(small_disk).free - free_bytes)
            )
            with pytest.raises(RunError, match=f"floods/({fails_in}).*: the disk is full"):
                site.run(clean.new | {"output": output})
            assert latest() == "old"
            (small_disk / "ballast").unlink()
        same_values(site.result(clean.new | {"output": output}), clean.cubes["new"])
        assert latest() == "new"
