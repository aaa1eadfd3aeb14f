"""The table of settings in docs/settings.md and the files in configs/, made from the code.

In a checkout, `python -m maxdia_py.planning.manual` brings them up to date.
"""

from __future__ import annotations

import os
from pathlib import Path

from maxdia_py.atomic import write_text
from maxdia_py.planning.arguments import make_plan
from maxdia_py.planning.mqpar.writer import mqpar_text
from maxdia_py.settings.catalog import PER_RUN, Declared, declared_settings
from maxdia_py.settings.config import settings_text, toml_value
from maxdia_py.settings.model import Settings

_MARK = "<!-- Below this line, the page is made by: python -m maxdia_py.planning.manual -->\n"
_LIMITS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def generated_files(checkout: Path) -> dict[Path, str]:
    page = checkout / "docs" / "settings.md"
    introduction = page.read_text(encoding="utf-8").partition(_MARK)[0]
    return {
        page: f"{introduction}{_MARK}\n{settings_table()}",
        checkout / "configs" / "defaults.toml": settings_text(Settings()),
        checkout / "configs" / "mqpar.xml": _example_mqpar(checkout),
    }


def settings_table() -> str:
    rows = [("Setting", "In mqpar.xml", "Default", "Values", "Meaning"), ("---",) * 5]
    for name, declared in declared_settings().items():
        rows.append(
            (
                f"`{name}`" + (" †" if name in PER_RUN else ""),
                ", ".join(f"`{tag}`" for tag in declared.tags),
                f"`{toml_value(declared.default)}`",
                _values(declared),
                declared.description,
            )
        )
    return "".join("| " + " | ".join(c.replace("|", "\\|") for c in row) + " |\n" for row in rows)


def _values(declared: Declared) -> str:
    return declared.choices_text("`") or ", ".join(
        f"{sign} {getattr(limit, name)}"
        for limit in Settings.model_fields[declared.name].metadata
        for name, sign in _LIMITS.items()
        if hasattr(limit, name)
    )


def _example_mqpar(checkout: Path) -> str:
    example = checkout / "data" / "example"
    plan = make_plan(example / "library" / "msms.txt", example / "runs", example / "proteins.fasta")
    return mqpar_text(
        plan, lambda file: os.path.relpath(file, checkout / "configs").replace("\\", "/")
    )


if __name__ == "__main__":
    for path, text in generated_files(Path.cwd()).items():
        write_text(path, text)
