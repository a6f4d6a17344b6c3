"""All offline: no cluster, daemon or registry is asked."""

import os
import subprocess
from copy import deepcopy
from importlib.metadata import distribution

import jsonschema
import pytest
import yaml

import ffa
from infra.rehearsal import instructions
from infra.services import BIN, ROOT

CRDS = "dask_kubernetes/operator/deployment/helm/dask-kubernetes-operator/crds"


def tool(name, *arguments):
    environment = os.environ | {"KUBECONFIG": os.devnull}
    ended = subprocess.run(
        [BIN / name, *arguments], cwd=ROOT, env=environment, capture_output=True, text=True
    )
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended.stdout


@pytest.fixture(scope="module")
def objects():
    return list(yaml.safe_load_all(tool("kubectl", "kustomize", "infra/kubernetes")))


def of_kind(objects, kind):
    return [found for found in objects if found["kind"] == kind]


@pytest.fixture(scope="module")
def pods(objects):
    (cluster,), (worker,) = of_kind(objects, "DaskCluster"), of_kind(objects, "Deployment")
    dask = {name: cluster["spec"][name]["spec"] for name in ("scheduler", "worker")}
    return dask | {"prefect": worker["spec"]["template"]["spec"]}


def closed(schema):
    """A custom resource's schema lets misspelt keys through, unless it is closed."""
    for part in [*schema.get("properties", {}).values(), *filter(None, [schema.get("items")])]:
        closed(part)
    if "properties" in schema:
        schema.setdefault("additionalProperties", False)
    if schema.get("format") == "int-or-string" or schema.get("x-kubernetes-int-or-string"):
        schema["type"] = ["integer", "string"]
    return schema


def test_the_standard_objects_and_dasks_pods_are_valid_kubernetes(objects, pods, tmp_path):
    standard = [found for found in objects if "dask.org" not in found["apiVersion"]]
    standard += [
        {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": n}, "spec": s}
        for n, s in pods.items()
    ]
    (tmp_path / "all.yaml").write_text(yaml.safe_dump_all(standard))
    assert tool("kubernetes-validate", "--strict", tmp_path / "all.yaml").count("INFO") == len(
        standard
    )


@pytest.mark.parametrize("kind", ["DaskCluster", "DaskAutoscaler"])
def test_dasks_objects_fit_the_operators_schema(objects, kind):
    text = distribution("dask-kubernetes").locate_file(f"{CRDS}/{kind.lower()}.yaml").read_text()
    (version,) = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))["spec"]["versions"]
    schema = jsonschema.Draft7Validator(
        closed(version["schema"]["openAPIV3Schema"]["properties"]["spec"])
    )
    spec = deepcopy(of_kind(objects, kind)[0]["spec"])
    schema.validate(spec)
    spec.get("worker", spec)["replica"] = 1
    assert not schema.is_valid(spec)


def test_every_pod_is_confined_limited_probed_and_of_this_version(pods):
    for pod in pods.values():
        (container,) = pod["containers"]
        assert pod["securityContext"]["runAsNonRoot"]
        assert container["securityContext"]["readOnlyRootFilesystem"]
        assert container["securityContext"]["capabilities"] == {"drop": ["ALL"]}
        assert set(container["resources"]["limits"]) == {"cpu", "memory"}
        assert {"livenessProbe", "readinessProbe"} <= set(container)
        assert container["image"].endswith(f"/ffa:{ffa.__version__}")
        assert "command" not in container  # it would skip the entry point, and so the kernels


def test_no_secret_is_written_down_and_no_role_can_reach_one(objects, pods):
    assert not of_kind(objects, "Secret") + of_kind(objects, "ClusterRole")
    assert "AWS_SECRET" not in yaml.safe_dump(objects)
    assert [pods[name]["automountServiceAccountToken"] for name in ("scheduler", "worker")] == [
        False
    ] * 2
    for rule in (rule for role in of_kind(objects, "Role") for rule in role["rules"]):
        assert not {"secrets", "*"} & set(rule["resources"])
        assert set(rule["verbs"]) <= {"get", "list"} or rule["resources"] == ["daskautoscalers"]


def test_only_named_pods_can_reach_a_dask_port(objects):
    policies = [found["spec"] for found in of_kind(objects, "NetworkPolicy")]
    (closing,) = [policy for policy in policies if policy["podSelector"] == {}]
    assert (closing["policyTypes"], closing.get("ingress")) == (["Ingress", "Egress"], None)
    peers = [
        peer for policy in policies for rule in policy.get("ingress", ()) for peer in rule["from"]
    ]
    assert peers
    assert all(peer["podSelector"]["matchLabels"] for peer in peers)


def test_the_compose_file_is_valid_and_publishes_no_dask_port():
    tool("check-jsonschema", "--builtin-schema", "vendor.compose-spec", "infra/compose.yaml")
    services = yaml.safe_load((ROOT / "infra/compose.yaml").read_text())["services"]
    published = {port for service in services.values() for port in service.get("ports", ())}
    assert published == {"127.0.0.1:4200:4200", "127.0.0.1:8333:8333"}
    assert services["worker"]["image"] == f"ffa:{ffa.__version__}"


def test_the_dockerfile_is_clean_and_its_user_is_that_of_the_pods(pods):
    tool("hadolint", "Dockerfile")
    (user,) = {pod["securityContext"]["runAsUser"] for pod in pods.values()}
    assert dict(instructions((ROOT / "Dockerfile").read_text()))["USER"] == f"{user}:{user}"
