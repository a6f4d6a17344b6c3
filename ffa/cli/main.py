"""The command line. A command's own module, and the libraries behind it, load only when it runs."""

import argparse
import errno
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from ffa import __version__
from ffa.io.errors import InputError, InputWarning, RunError
from ffa.stats.status import INTERVALS, METHODS
from ffa.studies import KINDS

BAD_INPUT = 2
FAILURE = 1
_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    arguments = vars(parser().parse_args(_joined(sys.argv[1:] if argv is None else argv)))
    command = arguments.pop("command")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a site's name may be beyond the console's code page
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = _show_warning
            import_module(f"ffa.cli.{command}").main(**arguments)
            sys.stdout.flush()
    except (InputError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else FAILURE
    except KeyboardInterrupt:
        print("Stopped. Finished work is kept for the next run.", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILURE
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        print(
            "error: the disk is full.\nFree some space and run again: finished work is kept.",
            file=sys.stderr,
        )
        return FAILURE
    return 0


def _joined(words: Sequence[str]) -> list[str]:
    """argparse would take a western longitude, as in `--at -122.5,49.2`, for a flag."""
    joined: list[str] = []
    for word in words:
        if joined[-1:] in (["--at"], ["--id"]) and not word.startswith("--"):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def parser() -> argparse.ArgumentParser:
    """Every command and flag."""
    ffa = argparse.ArgumentParser(
        prog="ffa",
        description="How big is the 100-year flood, or storm, here, and how sure are we?",
        allow_abbrev=False,
    )
    ffa.add_argument("--version", action="version", version=f"ffa {__version__}")
    commands = ffa.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, does: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=does, description=f"{does[0].upper()}{does[1:]}.", allow_abbrev=False
        )

    kinds = "; ".join(f"{kind}: {meaning}" for kind, meaning in KINDS.items())
    demo = command("demo", "write synthetic inputs and a study file, and run it")
    demo.add_argument(
        "kind", nargs="?", default="counterfactual", choices=KINDS, metavar="KIND", help=kinds
    )
    demo.add_argument(
        "--out", default="demo", metavar="DIR", help="the folder to write (default: demo)"
    )
    _cluster_options(demo)

    init = command("init", "print a commented study file")
    init.add_argument("kind", choices=KINDS, metavar="KIND", help=kinds)

    run = command("run", "run a study, and publish its cube and report")
    run.add_argument("study", metavar="STUDY", help="a study file")
    run.add_argument("--dry-run", action="store_true", help="check the inputs and print the plan")
    _cluster_options(run)

    ingest = command("ingest", "add rain to an archive")
    ingest.add_argument("files", nargs="+", metavar="FILE", help="files or quoted globs")
    ingest.add_argument(
        "--to", required=True, metavar="ARCHIVE", help="a folder or a bucket prefix"
    )
    ingest.add_argument("--variable", metavar="V", help="the rain's variable, if there are several")
    ingest.add_argument("--units", metavar="U", help="such as mm, '0.1 mm' or mm/h")
    ingest.add_argument("--crs", metavar="C", help="an EPSG code, a PROJ string or WKT")
    ingest.add_argument("--step", metavar="S", help="such as 1h, where the stamps do not show it")
    _cluster_options(ingest)

    _fit_options(command("fit", "return levels from a table of annual maxima or a dated series"))

    _place_options(command("query", "print one place's design values"))
    _place_options(command("trace", "print the storms behind a catchment's peaks"))

    export = command("export", "write a study's result for a spreadsheet or a GIS")
    export.add_argument("output", metavar="OUTPUT", help="a study's output")
    export.add_argument("file", metavar="FILE", help="ends in .csv, .nc, .gpkg or .tif")
    export.add_argument("--force", action="store_true", help="replace FILE if it exists")

    prune = command("prune", "remove old runs or an archive's superseded years, and leftovers")
    prune.add_argument("store", metavar="OUTPUT", help="a study's output, or an archive")
    prune.add_argument(
        "--keep",
        type=int,
        default=3,
        metavar="N",
        help="runs, or versions of each year, that stay (default: 3)",
    )
    return ffa


def _cluster_options(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--scheduler", metavar="ADDRESS", help="a dask scheduler (default: a local cluster)"
    )
    command.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="workers of the local cluster (default: one a core)",
    )


def _place_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("output", metavar="OUTPUT", help="a study's output")
    place = command.add_mutually_exclusive_group()
    place.add_argument("--at", metavar="LON,LAT", help="a place, in degrees")
    place.add_argument("--id", metavar="ID", help="a catchment's number or a site's name")
    command.add_argument(
        "--json", dest="as_json", action="store_true", help="print an object per row, not CSV"
    )


def _fit_options(fit: argparse.ArgumentParser) -> None:
    def listed(flag: str, item: str, does: str) -> None:
        fit.add_argument(flag, nargs="+", action="extend", metavar=item, help=does)

    fit.add_argument("files", nargs="+", metavar="FILE", help="tables or quoted globs")
    fit.add_argument("--column", metavar="NAME", help="the column of values")
    fit.add_argument("--by", metavar="NAME", help="the column of sites")
    fit.add_argument(
        "--method", choices=METHODS, default="mle", help="the estimator (default: mle)"
    )
    fit.add_argument(
        "--json", dest="as_json", action="store_true", help="print an object per site, not CSV"
    )
    listed("--return-periods", "T", "in years, each above 1 (default: 2 5 10 20 50 100 200)")
    fit.add_argument(
        "--intervals",
        choices=(*INTERVALS, "none"),
        default="auto",
        help="how they are found (default: auto)",
    )
    fit.add_argument(
        "--confidence",
        type=float,
        default=0.95,
        metavar="P",
        help="of the intervals (default: 0.95)",
    )
    fit.add_argument(
        "--min-years",
        type=int,
        default=10,
        metavar="N",
        help="the shortest record to fit (default: 10)",
    )
    fit.add_argument(
        "--seed", type=int, default=0, metavar="N", help="seeds the bootstrap (default: 0)"
    )
    fit.add_argument(
        "--year-start-month",
        type=int,
        choices=range(1, 13),
        metavar="M",
        help="the first month of a series' years (default: 1)",
    )
    listed("--months", "M", "of a series: only these months count")
    fit.add_argument("--units", metavar="U", help="the values' units")
    listed("--columns", "OURS=THEIRS", "names of other columns, as in time=Datum")
    fit.add_argument(
        "--dayfirst", action=argparse.BooleanOptionalAction, help="whether 03/04/2020 is in April"
    )
    fit.add_argument(
        "--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,"
    )
    fit.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
