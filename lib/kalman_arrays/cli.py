"""The ``kalman-arrays`` command."""

import argparse
import importlib.metadata
import io
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from .publish import PublishError, develop, sources

BOOK_MODULES = ("jupyter_book", "jupyterlab", "anywidget", "bokeh", "matplotlib")


def _path(text: str) -> Path:
    return Path(text).expanduser().resolve()


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) <= 65535):
        raise argparse.ArgumentTypeError(f"a port is a number from 0 to 65535, not {text!r}")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kalman-arrays", description="Read, run and build the book on filters that do not diverge."
    )
    parser.add_argument("--version", action="version", version=importlib.metadata.version("kalman-arrays"))
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose)

    book = command("book", "build the web book if it is stale, serve it and open it")
    lab = command("lab", "copy the chapters to a folder and open JupyterLab there")
    build = command("build", "build the web book, then exit")
    lab.add_argument(
        "folder",
        metavar="DIR",
        nargs="?",
        type=_path,
        default="my-chapters",
        help="where your copies go (default: my-chapters); edited ones are kept",
    )
    lab.add_argument("--no-launch", action="store_true", help="only copy")
    lab.add_argument("--no-solutions", action="store_true", help="leave out the solutions, for handouts")
    for each in (book, build):
        each.add_argument(
            "--out",
            metavar="DIR",
            type=_path,
            help="the site's folder (default: _build/html in a checkout, else your cache folder)",
        )
        each.add_argument(
            "--only",
            metavar="WORD",
            nargs="+",
            default=(),
            help="just the pages with one of these words in their name, such as 03 or notation",
        )
        each.add_argument("--clean", action="store_true", help="run every page again, changed or not")
    for each, port in ((book, 8000), (lab, None)):
        each.add_argument("--port", type=_port, default=port, help="the port to try first")
        each.add_argument("--no-browser", action="store_true", help="print the address without opening it")
    for each in (book, lab, build):
        each.add_argument(
            "--source",
            metavar="DIR",
            type=_path,
            default=sources.BOOK,
            help="your own edition of the book: a folder with _toc.yml, book/ and notebooks/",
        )
    if sources.CHECKOUT:
        test = command(
            "test", "run the linter, the type checker, the tests, a clean build and the browser tests"
        )
        test.add_argument("names", metavar="STAGE", nargs="*", help=f"any of: {', '.join(develop.STAGES)}")
        bench = command("bench", "run the benchmarks, with one BLAS thread")
        bench.add_argument("names", metavar="NAME", nargs="*", help="scripts in benchmarks/ (default: all)")
    return parser


def _default_site(source: Path) -> Path:
    if source != sources.PACKAGED_BOOK:
        return source / "_build" / "html"
    from platformdirs import user_cache_path

    return user_cache_path("kalman-arrays", appauthor=False) / "html"


def _run(args: argparse.Namespace) -> None:
    if args.command in ("test", "bench"):
        {"test": develop.test, "bench": develop.bench}[args.command](sources.BOOK, args.names)
        return
    if missing := [name for name in BOOK_MODULES if find_spec(name) is None]:
        raise PublishError(
            f"The library is installed without the book's tools ({', '.join(missing)}). "
            'Install it again with its "book" extra; in a clone: pip install ".[book]"'
        )
    from .publish import lab, serve, site

    if args.command == "lab":
        lab.copy_chapters(args.source, args.folder, solutions=not args.no_solutions)
        if not args.no_launch:
            lab.launch(args.folder, args.port, open_browser=not args.no_browser)
        return
    out = args.out or _default_site(args.source)
    site.build(args.source, out, only=args.only, clean=args.clean)
    if args.command == "book":
        serve.serve(out, args.port, open_browser=not args.no_browser)
    else:
        print(f"Open {out / 'index.html'}")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(
            errors="backslashreplace"
        )  # a folder's name may not fit the console's encoding
    args = _parser().parse_args(argv)
    try:
        _run(args)
    except PublishError as error:
        print(error, file=sys.stderr)
        return 1
    except OSError as error:
        print(f"{error}\nMend this, or choose another folder, and run the command again.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\nInterrupted. Run the same command again to go on; finished work is kept.", file=sys.stderr)
        return 130
    return 0
