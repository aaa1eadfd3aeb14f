"""A Plan in words, for a dry run."""

from __future__ import annotations

from maxdia_py.planning.plan import Plan
from maxdia_py.settings.config import differences
from maxdia_py.settings.model import Settings


def describe_plan(plan: Plan) -> str:
    lines = [f"Runs: {len(plan.design.runs)}, experiments: {len(plan.design.experiments)}"]
    for run in plan.design.runs:
        facts = [f"experiment {run.experiment}"]
        facts += [f"fraction {run.fraction}"] if run.fraction is not None else []
        facts += [f"condition {run.condition}"] if run.condition else []
        facts += [f"replicate {run.replicate}"] if run.replicate else []
        facts += _differences(run.settings, plan.settings)
        lines.append(f"  {run.name}: {', '.join(facts)} ({run.path})")
    for library in plan.libraries:
        lines.append(f"Library: {library}")
        lines += [f"  with {table}" for table in plan.library_companions.get(library, ())]
    if not plan.libraries:
        lines.append("Library: predicted from the FASTA (discovery mode)")
    lines += [f"FASTA: {fasta}" for fasta in plan.fastas]
    lines += [f"Output: {plan.out}", f"Threads: {plan.threads}"]
    lines += [f"Scheduler: {plan.scheduler}"] if plan.scheduler else []
    changed = _differences(plan.settings, Settings())
    lines.append("Settings that differ from the defaults:" + ("" if changed else " none"))
    lines += [f"  {change}" for change in changed]
    lines += [f"Note: {note}" for note in plan.notes]
    return "\n".join(lines)


def _differences(settings: Settings, base: Settings) -> list[str]:
    return [f"{name} = {value}" for name, value in differences(settings, base).items()]
