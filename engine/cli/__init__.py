"""The `frachiv` command."""

import argparse
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from . import checks, files
from .errors import FracHIVError
from .scenario import Scenario
from .solver.simulate import simulate

_APP = Path(__file__).parents[1] / "app.py"


def _dashboard(args: argparse.Namespace) -> None:
    port = (
        []
        if args.port is None
        else [f"--server.port={checks.integer(args.port, 'The port', 1, 65535)}"]
    )
    command = [sys.executable, "-m", "streamlit", "run", str(_APP), *port]
    command += ["--server.address=127.0.0.1", "--browser.gatherUsageStats=false"]
    if os.name == "posix":
        os.execv(command[0], command)
    sys.exit(subprocess.call(command))


def _run(args: argparse.Namespace) -> None:
    content = files.read_bytes(args.scenario, files.MAX_JSON_BYTES)
    given = files.parse_json(content, args.scenario)
    model = given.get("model") if isinstance(given, dict) else None
    if isinstance(model, str) and model.endswith(".toml"):
        beside = Path(args.scenario).parent / model
        given["model"] = beside if os.path.isfile(beside) else model
    result = simulate(Scenario.from_dict(given))
    for warning in result.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    result.to_frame().to_csv(sys.stdout, lineterminator="\n")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="frachiv", description="HIV/AIDS models with memory. Alone, it starts the dashboard."
    )
    parser.add_argument("--port", type=int, help="the dashboard's port (default 8501)")
    parser.set_defaults(action=_dashboard)
    commands = parser.add_subparsers(title="commands")

    run = commands.add_parser("run", help="solve a scenario file and print CSV")
    run.add_argument("scenario", metavar="SCENARIO.json")
    run.set_defaults(action=_run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    try:
        args.action(args)
        sys.stdout.flush()
    except FracHIVError as error:
        print(error, file=sys.stderr)
        return 2
    except BrokenPipeError:  # as in `frachiv run x.json | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
