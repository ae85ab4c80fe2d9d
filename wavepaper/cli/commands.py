"""The command line: its arguments, and the commands that only look at notebooks."""

import argparse
import os
import shutil
import sys
from pathlib import Path

from .. import __version__
from . import catalogue, parameters
from .catalogue import UsageError


def carry_out(argv: list[str]) -> int:
    """Carry out a command, and return its exit status."""
    arguments = _parser().parse_args(_shield_values(argv))
    try:
        return arguments.action(arguments)
    except BrokenPipeError:  # The reader has had enough, as `head` does. Python must not flush.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0 if arguments.action is _list else 141  # A run that was cut short is no success.
    except PermissionError as error:
        cure = "change the permissions there, or name another file or folder"
        print(f"wavepaper: {error}; {cure}", file=sys.stderr)
        return 2
    except (UsageError, OSError) as error:
        print(f"wavepaper: {error}", file=sys.stderr)
        return 2


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("wavepaper", description="Run the executable paper.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    listing = commands.add_parser("list", help="show the notebooks, their parameters and defaults")
    run = commands.add_parser("run", help="execute notebooks into a folder, and table their claims")
    update = commands.add_parser("update", help="replace a checkout's stored notebooks and figures")
    copy = commands.add_parser("copy", help="copy a notebook out, to edit it")
    for command, action in ((listing, _list), (run, _run), (update, _update), (copy, _copy)):
        command.set_defaults(action=action)
    for command in (listing, run, update):
        command.add_argument(
            "notebooks",
            nargs="*",
            metavar="NOTEBOOK",
            help="a unique prefix or a path; default all",
        )
    for flag, meaning in (
        ("-p", "set a parameter in each notebook that has it"),
        ("-s", "add a value to a sweep, which runs every combination"),
    ):
        run.add_argument(
            flag, nargs=2, action="append", default=[], metavar=("NAME", "VALUE"), help=meaning
        )
    run.add_argument(
        "-f",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="take parameters from YAML or JSON, or replay a run from its record",
    )
    run.add_argument("-o", type=Path, default=Path("out"), metavar="DIR", help="default: out")
    run.add_argument(
        "--style",
        action="append",
        default=[],
        metavar="NAME_OR_FILE",
        help="draw in a matplotlib style; if repeated, a later one is laid over the earlier",
    )
    for flag, meaning in (
        ("--pdf", "write the figures as PDF too"),
        ("--svg", "write the figures as SVG too"),
        ("--html", "write each notebook as a web page too"),
        ("--csv", "write each notebook's claims as NAME.csv"),
        ("--latex", "write each notebook's claims as a booktabs table, NAME.tex"),
    ):
        run.add_argument(flag, action="store_true", help=meaning)
    for command in (run, update):
        command.add_argument(
            "--jobs",
            type=_count,
            metavar="N",
            help="notebooks at a time; default one a core, up to 8",
        )
    copy.add_argument("notebook", metavar="NOTEBOOK")
    copy.add_argument("target", nargs="?", type=Path, default=Path(), help="a folder or file name")
    return parser


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"give a whole number from 1, not {text}")
    return int(text)


def _shield_values(argv: list[str]) -> list[str]:
    """Put a space before each parameter's value, or argparse would take -x^2 for an option."""
    return [
        f" {word}" if k > 1 and argv[k - 2] in ("-p", "-s") else word for k, word in enumerate(argv)
    ]


def _list(arguments: argparse.Namespace) -> int:
    for path in catalogue.find(arguments.notebooks, catalogue.shipped()):
        print(path.stem)
        for name, parameter in parameters.of(path).items():
            print(f"    {f'{name} = {parameter.default!r}':<34} {parameter.meaning}".rstrip())
    return 0


def _copy(arguments: argparse.Namespace) -> int:
    (source,) = catalogue.find([arguments.notebook], catalogue.shipped())
    target = arguments.target
    if target.suffix != ".ipynb":
        target = target / source.name
    if target.exists():
        raise UsageError(f"{target} exists already; give another name")
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)
    print(f"Copied to {target}")
    return 0


def _run(arguments: argparse.Namespace) -> int:
    from . import batch  # It loads numpy, which the other commands do without.

    return batch.run(arguments)


def _update(arguments: argparse.Namespace) -> int:
    from . import batch

    return batch.update(arguments)
