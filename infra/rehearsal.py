"""`make image`: carries out the Dockerfile's steps in an empty folder, without Docker.

It shows that the image's files suffice and that its kernels are found compiled. It cannot show the
base image, the system's packages or the change of user.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from string import Template

from infra.services import ROOT

# What leads to the packages, and nothing else of the caller's environment.
_INSTALLER = re.compile(r"HOME|XDG_.*|PIP_.*|UV_.*|SSL_.*|.*_CA_BUNDLE|.*_PROXY|OPENBLAS_.*", re.I)


def instructions(dockerfile: str) -> list[tuple[str, str]]:
    """Each one's verb, and the rest."""
    lines = re.sub(r"(?m)^\s*#.*\n", "", dockerfile).replace("\\\n", " ").splitlines()
    return [(verb, rest) for verb, _, rest in (line.partition(" ") for line in lines if line)]


def build(folder: Path) -> dict[str, str]:
    """Build into a folder, and return the environment that a container would have."""
    (folder / "bin").mkdir()
    (folder / "bin/python").symlink_to(Path(sys.executable).resolve())
    moved = {name: str(folder / name.lower()) for name in ("ROOT", "BUILD", "SCRATCH")}
    installer = {name: value for name, value in os.environ.items() if _INSTALLER.fullmatch(name)}
    arguments: dict[str, str] = {}
    environment, here = {"PATH": f"{folder}/bin:/usr/bin:/bin"}, folder
    for verb, rest in instructions((ROOT / "Dockerfile").read_text()):
        known = installer | arguments | environment
        words = [] if verb == "RUN" else shlex.split(Template(rest).substitute(known))
        if verb in ("ARG", "ENV"):
            pairs = dict(word.split("=", 1) for word in words)
            arguments |= pairs | moved if verb == "ARG" else {}
            environment |= pairs if verb == "ENV" else {}
        elif verb == "WORKDIR":
            here = Path(words[0])
            here.mkdir(exist_ok=True)
        elif verb == "COPY" and not words[0].startswith("--from"):
            for source in words[:-1]:
                _copy(ROOT / source, here / words[-1], into=words[-1].endswith("/"))
        elif verb == "RUN" and not rest.startswith("apt-get"):
            print(f"RUN {' '.join(rest.split())[:90]}", flush=True)
            subprocess.run(["sh", "-c", rest], cwd=here, env=known, check=True)
        elif verb not in ("FROM", "COPY", "RUN", "USER", "ENTRYPOINT", "CMD"):
            raise NotImplementedError(
                f"Dockerfile: {verb} is not rehearsed.\nAdd it to {__file__}."
            )
    shutil.rmtree(moved["BUILD"])
    return environment | {name: v for name, v in installer.items() if name.startswith("OPENBLAS")}


def _copy(source: Path, target: Path, into: bool) -> None:
    target = target / source.name if into else target
    target.parent.mkdir(parents=True, exist_ok=True)
    if source.is_dir():
        shutil.copytree(source, target, ignore=shutil.ignore_patterns("__pycache__"))
    else:
        shutil.copy(source, target)


def main() -> None:
    """Build, then use the result as a container would."""
    with tempfile.TemporaryDirectory() as name:
        environment = build(Path(name))
        home, cache = Path(environment["FFA_HOME"]), Path(environment["NUMBA_CACHE_DIR"])
        imports = "import dask_kubernetes.operator, flows.pipelines"
        for command in (
            ["python", "-c", imports],
            ["ffa", "demo", "maxima", "--out", f"{name}/demo"],
        ):
            entry = ["sh", str(home / "entrypoint.sh"), *command]
            subprocess.run(entry, cwd=home, env=environment, check=True, stdout=subprocess.DEVNULL)
        shipped, after = (
            {path.relative_to(top): path.read_bytes() for path in top.rglob("*.nb[ci]")}
            for top in (home / "kernels", cache)
        )
        if not shipped or after != shipped:
            sys.exit("Dockerfile: a container would compile kernels again.\nSee infra/kernels.py.")
        size_mb = sum(path.stat().st_size for path in home.rglob("*") if path.is_file()) / 1e6
        kernels = sum(path.suffix == ".nbc" for path in shipped)
        print(f"The image's files work: {size_mb:,.0f} MB, with {kernels} compiled kernels.")


if __name__ == "__main__":
    main()
