"""One set of modifications for a search whose runs ask for different ones."""

from __future__ import annotations

from collections.abc import Sequence

from maxdia_py.settings.catalog import declared_settings
from maxdia_py.settings.overrides import Override, Overrides

FIXED, VARIABLE = "fixed_modifications", "variable_modifications"


def pooled_modifications(parts: Sequence[Overrides], called: str) -> tuple[Overrides, list[str]]:
    """Those of all parts, and notes in which the parts are so `called`.

    One stays fixed if all parts that list fixed ones have it, and no other has it as variable.
    """
    stated = {name: [own[name] for own in parts if name in own] for name in (FIXED, VARIABLE)}
    first = {name: overrides[0] for name, overrides in stated.items() if overrides}
    fixed, variable = ([_names(each) for each in stated[name]] for name in (FIXED, VARIABLE))
    loose = set[str]().union(*(_names(own.get(VARIABLE)) - _names(own.get(FIXED)) for own in parts))
    fixed = fixed or [set(declared_settings()[FIXED].default)]
    always = set.intersection(*fixed) - (loose if FIXED in first else set())
    sometimes = set.union(*fixed) - always
    if not sometimes and all(own == variable[0] for own in variable):
        return first, []
    origin = next(iter(first.values())).origin
    pooled = {FIXED: always, VARIABLE: sometimes.union(*variable)}
    notes = [
        f"The {called} differ in their modifications, so all runs are searched with all of them: "
        f"{', '.join(sorted(always | pooled[VARIABLE]))}."
    ]
    if sometimes:
        notes.append(
            f"Only some {called} have {', '.join(sorted(sometimes))} as fixed. Such modifications "
            "are variable in all runs, and count towards max_variable_modifications."
        )
    return {name: Override(tuple(sorted(own)), origin) for name, own in pooled.items()}, notes


def _names(override: Override | None) -> set[str]:
    if override is None or not override.value:
        return set()
    names = override.value.split(",") if isinstance(override.value, str) else override.value
    return {name.strip() for name in names}
