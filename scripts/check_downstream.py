#!/usr/bin/env python3
"""Check that other tools read a finished search as it is.

    pip install directlfq pmultiqc proteobench sdrf-pipelines "pandas<3"   (in a separate venv)
    maxdia-py export RESULTS --sdrf --diann
    python scripts/check_downstream.py RESULTS

Give it a search of two or more experiments with a FASTA file. It works on a copy of the tables,
uses no network and does not import maxdia-py. The exit code is 1 if a tool fails, or if none is
installed. pmultiqc fails on data as tidy as the example: it needs a group of several proteins, and
a peptide that is not in exactly one group.
"""

from __future__ import annotations

import argparse
import importlib.metadata
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import traceback
from pathlib import Path

import numpy as np
import pandas as pd

MOST_DIFFERENCE = 0.15
"""Median, in log2. The methods rightly differ by far more on proteins that a sample lacks."""
REPORT = "report.parquet"


def require(condition: object, problem: str) -> None:
    if not condition:
        raise RuntimeError(problem)


def read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, sep="\t", low_memory=False)


def run(program: str, *arguments: object) -> str:
    command = [Path(sys.executable).with_name(program), *map(str, arguments)]
    wide = os.environ | {"COLUMNS": "500"}
    done = subprocess.run(command, capture_output=True, text=True, env=wide)
    require(done.returncode == 0, done.stdout + done.stderr)
    return done.stdout + done.stderr


def check_directlfq(results: Path) -> str:
    """Its protein ratios, from any of the tables, must resemble ours."""
    from directlfq.lfq_manager import run_lfq

    ours = read(results / "txt" / "proteinMatrix.txt")
    ours = ours.set_index(ours["Majority protein IDs"].str.split(";").str[0])
    ours = ours.filter(like="LFQ intensity ").rename(columns=lambda name: name.split(" ", 2)[2])
    findings = []
    runs = read(results / "txt" / "summary.txt").set_index("Raw file")["Experiment"]
    for table in ("txt/evidence.txt", "txt/peptides.txt", REPORT):
        run_lfq(str(results / table), num_cores=1, log_processed_proteins=False)
        [written] = results.glob(f"{table}*protein_intensities.tsv")
        theirs = read(written).dropna(subset="protein").set_index("protein")
        if table == REPORT:  # it has whole groups, and runs
            theirs.index = theirs.index.str.split(";").str[0]
            theirs = theirs.T.groupby(runs).sum().T.astype(float)
        theirs = theirs.reindex(ours.index)[ours.columns]
        log_ratios = np.log2(ours / theirs.where(theirs > 0))
        log_ratios = log_ratios[log_ratios.count(axis=1) > 1]
        difference = log_ratios.sub(log_ratios.mean(axis=1), axis=0).abs().stack().median()
        finding = f"{table} gives {len(log_ratios)} profiles, {difference:.3f} log2 from ours"
        require(difference < MOST_DIFFERENCE, finding)
        findings.append(finding)
    return "; ".join(findings)


def check_pmultiqc(results: Path) -> str:
    out = results / "multiqc"
    options = ["--maxquant-plugin", "--no-version-check", "--no-ai"]
    log = run("multiqc", *options, "--outdir", out, results / "txt")
    # It carries on without a table that it cannot read, and exits with 0.
    complaints = re.findall(r".*(?:\[ERROR\]|Error occurred).*", log)
    require(not complaints, "\n".join(complaints))
    plots = json.loads((out / "multiqc_data" / "multiqc_data.json").read_text())["report_plot_data"]
    require(plots, "the report has no plots")
    return f"a report with {len(plots)} plots"


def check_proteobench(results: Path) -> str:
    from proteobench.io.params.maxquant import extract_params
    from proteobench.io.parsing import parse_settings
    from proteobench.io.parsing.parse_ion import load_input_file

    settings = Path(parse_settings.__file__).parent / "io_parse_settings/Quant/lfq/DIA/ion/AIF"
    builder = parse_settings.ParseSettingsBuilder(str(settings), "quant_lfq_DIA_ion_AIF")
    findings = []
    for engine, table, column in (
        ("MaxQuant", "txt/evidence.txt", "Raw file"),
        ("DIA-NN", REPORT, "Run"),
    ):
        parser, rows = builder.build_parser(engine), load_input_file(str(results / table), engine)
        # The parser knows the runs of its benchmark by name, so ours stand in for them.
        names = zip(rows[column].unique(), parser.condition_mapper, strict=False)
        rows[column] = rows[column].map(dict(names))
        ions, _ = parser.convert_to_standard_format(rows.dropna(subset=column))
        require(len(ions), f"no ion was read from {table}")
        species = {name: int(ions[name].sum()) for name in parser.species_dict().values()}
        findings.append(f"as {engine} {len(ions)} rows, by species {species}")
    stated = extract_params(results / "mqpar.resolved.xml")
    ours = read(results / "txt" / "parameters.txt").set_index("Parameter")["Value"]
    mbr = stated.enable_match_between_runs
    require(str(mbr) == ours["Match between runs"], f"match between runs was read as {mbr}")
    findings.append(f"the parameters give an FDR of {stated.ident_fdr_psm} and MBR {mbr}")
    return "; ".join(findings)


def check_sdrf(results: Path) -> str:
    """Ontology terms are not looked up, since that takes the network."""
    for template in ("ms-proteomics", "dia-acquisition"):
        file = results / "results.sdrf.tsv"
        run("parse_sdrf", "validate-sdrf", "--skip-ontology", "-t", template, "-s", file)
    return "valid under the templates ms-proteomics and dia-acquisition"


CHECKS = {
    "directlfq": check_directlfq,
    "pmultiqc": check_pmultiqc,
    "proteobench": check_proteobench,
    "sdrf-pipelines": check_sdrf,
}


def passes(package: str, results: Path) -> bool | None:
    """None if the tool is not installed."""
    try:
        tool = f"{package} {importlib.metadata.version(package)}"
    except importlib.metadata.PackageNotFoundError:
        print(f"skipped {package}: not installed")
        return None
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / "results"
        shutil.copytree(results, copy, ignore=shutil.ignore_patterns("checkpoints", "parquet"))
        try:
            print(f"passed  {tool}: {CHECKS[package](copy)}")
        except Exception:
            print(f"FAILED  {tool}:\n{traceback.format_exc()}")
            return False
    return True


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("results", type=Path)
    parser.add_argument("--only", choices=CHECKS, nargs="+", default=list(CHECKS))
    arguments = parser.parse_args()
    if not (arguments.results / "txt" / "evidence.txt").is_file():
        parser.error(f"{arguments.results} holds no finished search")
    if not all((arguments.results / name).is_file() for name in (REPORT, "results.sdrf.tsv")):
        parser.error(f"first run: maxdia-py export {arguments.results} --sdrf --diann")
    outcomes = [passes(package, arguments.results) for package in arguments.only]
    return 0 if True in outcomes and False not in outcomes else 1


if __name__ == "__main__":
    sys.exit(main())
