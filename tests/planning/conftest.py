import pytest

from maxdia_py.planning.arguments import make_plan


@pytest.fixture
def touch(tmp_path):
    """Makes stand-in files: planning goes by names and opens no run or library."""

    def make(*names):
        paths = [tmp_path / name for name in names]
        for path in paths:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text("content\n")
        return paths

    return make


@pytest.fixture
def plan_of(tmp_path, touch):
    """Plans a search of runs with these names; `design` and `config` are the files' text."""

    def plan(*runs, **options):
        for kind in ("design", "config"):
            if isinstance(content := options.get(kind), str | bytes):
                options[kind] = tmp_path / kind
                options[kind].write_bytes(content.encode() if isinstance(content, str) else content)
        if "library" not in options:
            options["library"] = touch("library.tsv")
        dia = touch(*(f"{run}.mzML" for run in runs or "a"))
        return make_plan(dia=dia, out=tmp_path / "out", **options)

    return plan


def places(plan):
    return [(run.name, run.experiment, run.fraction) for run in plan.design.runs]
