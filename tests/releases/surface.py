"""What programs can rely on. `python -m tests.releases.surface RESULTS` prints it for a release."""

import argparse
import inspect
import sys

import maxdia_py
from maxdia_py.cli import build_parser
from maxdia_py.settings.catalog import declared_settings


def surface(result):
    """One line a promise. `result` is of a search with a FASTA file and the fragment table."""
    lines = [*_python(), *_commands("maxdia-py", build_parser()), *_settings(), *_columns(result)]
    return sorted(set(lines))


def _python():
    for name in maxdia_py.__all__:
        yield f"python {name}"
    members = {f"Result.{n}": m for n, m in vars(maxdia_py.Result).items() if n[0] != "_"}
    exported = {name: getattr(maxdia_py, name) for name in ("search", "load", "Result")}
    for name, member in (exported | members).items():
        yield f"python {name}"
        parameters = inspect.signature(member).parameters.values() if callable(member) else ()
        for place, parameter in enumerate(parameters):
            where = "by name" if parameter.kind is parameter.KEYWORD_ONLY else f"at {place}"
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
            yield f"python {name}({parameter.name}{default}) {where}"


def _commands(command, parser):
    yield f"command {command}"
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                yield from _commands(f"{command} {name}", subparser)
        else:
            for flag in action.option_strings or [action.dest.upper()]:
                yield f"command {command} {flag}"


def _settings():
    for name, declared in declared_settings().items():
        yield f"setting {name}"
        yield from (f"setting {name} as {tag}" for tag in declared.tags)
        yield from (f"setting {name} = {choice}" for choice in declared.choices or ())


def _columns(result):
    for path in (result.folder / "txt").iterdir():
        yield from (f"column {path.name}: {column}" for column in result.table(path.name))
    peptide = result.evidence["Sequence"][result.evidence["Reverse"] != "+"].iloc[0]
    yield from (f"column traces: {column}" for column in result.traces(peptide))


if __name__ == "__main__":
    print(*surface(maxdia_py.load(sys.argv[1])), sep="\n")
