"""A wrong set-up is named before any work is done, and no secret is written anywhere."""

import shutil
from pathlib import Path

import pytest
import yaml

import ffa
from ffa.io.files import filesystem, read_bytes, sizes_below
from ffa.io.s3 import PatientS3


@pytest.fixture
def refusal(site, clean, cli, tmp_path):
    def run(scheduler=site.scheduler, **changes):
        study = clean.old | {"output": "s3://ffa/refused"} | changes
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
        PatientS3.clear_instance_cache()
        code, out, err = cli("run", tmp_path / "study.yaml", "--scheduler", scheduler)
        assert "Traceback" not in err
        assert site.direct["secret"] not in out + err
        assert not [path for _, path in site.proxy.requests if path.endswith(".npz")]
        return code, err

    site.proxy.reset()
    return run


def test_wrong_credentials_are_named_without_a_second_try(site, refusal, monkeypatch):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "a-wrong-secret")
    code, err = refusal()
    assert (code, "Check the credentials" in err, "a-wrong-secret" in err) == (2, True, False)
    assert len(site.proxy.requests) == 1


@pytest.mark.parametrize(
    ("key", "told"), [("output", "the bucket does not exist"), ("rain", "no such file")]
)
def test_a_missing_bucket_is_named(refusal, key, told):
    code, err = refusal(**{key: "s3://absent/floods"})
    assert (code, f"s3://absent/floods: {told}" in err) == (2, True)


def test_a_store_that_never_answered_is_not_waited_for(site, refusal, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{site.services.free_port()}")
    monkeypatch.setattr("ffa.io.s3.PATIENCE_S", None)  # an error if it is consulted
    code, err = refusal()
    assert (code, "s3://ffa: the store does not answer" in err) == (1, True)


def test_an_unreachable_scheduler_is_named(site, refusal, monkeypatch):
    monkeypatch.setattr("ffa.engine.cluster.CONNECT_S", 0.5)
    address = f"tcp://127.0.0.1:{site.services.free_port()}"
    code, err = refusal(scheduler=address)
    assert (code, f"{address}: no dask scheduler answers" in err) == (2, True)


@pytest.mark.parametrize(
    "address", ["s3://me:hush@ffa/x", "https://127.0.0.1:9/x?X-Amz-Signature=hush"]
)
def test_an_address_with_a_secret_is_refused_and_not_repeated(refusal, address):
    code, err = refusal(terrain=address)
    assert (code, "holds credentials" in err, "hush" in err) == (2, True, False)


@pytest.mark.parametrize("fault", ["version", "view"])
def test_a_worker_that_is_unfit_is_named(site, refusal, tmp_path, fault):
    environment, told = {"AWS_SECRET_ACCESS_KEY": "wrong"}, "this worker cannot see s3://ffa/radar"
    if fault == "version":
        skipped = shutil.ignore_patterns("*.nbc", "*.nbi")
        shutil.copytree(Path(ffa.__file__).parent, tmp_path / "ffa", ignore=skipped)
        with open(tmp_path / "ffa/hydro/losses.py", "a") as source:
            source.write("# an earlier release\n")
        environment, told = {"PYTHONPATH": str(tmp_path)}, "this worker runs another version of ffa"
    site.services.start_worker("stranger", **environment)
    try:
        site.services.wait_for_workers(3)
        code, err = refusal()
    finally:
        site.services.stop("stranger")
        site.services.wait_for_workers(2)
    assert (code, told in err) == (2, True)


def test_no_credential_is_in_a_catalog_a_cube_a_record_or_a_report(site, clean):
    with pytest.warns(ffa.InputWarning):
        ffa.run(clean.old, scheduler=site.scheduler)
    paths = [f"{clean.output}/{name}" for name in sizes_below(clean.output)]
    assert f"{clean.output}/report.html" in paths
    stored = b"".join(filesystem(clean.output).cat(paths).values())
    stored += read_bytes(f"{clean.old['rain']}/catalog.yaml")
    for name in ("key", "secret"):
        assert site.direct[name].encode() not in stored
