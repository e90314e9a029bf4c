"""`frachiv`: start the dashboard."""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from typing import NoReturn

from .. import checks
from ..data import folder
from ..errors import InputError

_APP = Path(__file__).parents[2] / "app.py"
_FOLDERS = {"data": folder.VARIABLE}


def add_to(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, help="the dashboard's port (default 8501)")
    parser.add_argument("--data", metavar="FOLDER", help="data files that every visitor can fit")
    parser.set_defaults(action=_start)


def _start(args: argparse.Namespace) -> NoReturn:
    for option, variable in _FOLDERS.items():
        if path := getattr(args, option):
            if not os.path.isdir(path):
                raise InputError(f"--{option} must be a folder, and {checks.quoted(path)} is not.")
            os.environ[variable] = os.path.abspath(path)
    command = [sys.executable, "-m", "streamlit", "run", str(_APP)]
    command += ["--server.address=127.0.0.1", "--browser.gatherUsageStats=false"]
    if args.port is not None:
        command.append(f"--server.port={checks.integer(args.port, 'The port', 1, 65535)}")
    if os.name == "posix":
        os.execv(command[0], command)
    sys.exit(subprocess.call(command))
