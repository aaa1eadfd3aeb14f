from pathlib import Path

import pytest

from maxdia_py.features import extended, ion_ratios, other_runs, paper

DOCS = Path(__file__).resolve().parents[2] / "docs"
PAGE = "".join((DOCS / name).read_text("utf-8") for name in ("method.md", "error-rates.md"))


@pytest.mark.parametrize(
    "group",
    [paper.of_match, paper.of_fragment, extended.feature, ion_ratios.feature, other_runs.feature],
)
def test_the_manual_lists_the_features_as_they_are_declared(group):
    suffix = "_<rank>" * (group is paper.of_fragment)
    rows = [f"| `{name}{suffix}` | {code.__doc__} |\n" for name, code in group.formulas.items()]
    assert "|---|---|\n" + "".join(rows) + "\n" in PAGE
