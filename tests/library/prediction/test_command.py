import numpy as np
import pytest

from maxdia_py.cli import main
from maxdia_py.library.read import read_library
from maxdia_py.library.sequences.spelling import modified_sequences
from maxdia_py.settings.model import Settings


@pytest.fixture
def predict(experiment):
    def run(out, *more):
        arguments = ["library", "predict", "--fasta", experiment.fasta, "--out", out, *more]
        return main([str(argument) for argument in arguments])

    return run


def test_the_library_follows_the_settings_and_reads_back(predict, tmp_path):
    out = tmp_path / "predicted.tsv"
    assert predict(out, "--set", "max_charge=2", "--mz-range", 500, 600) == 0
    library, _ = read_library([out], Settings())
    assert set(library.charge) == {2}
    assert 500 <= library.mz.min() < library.mz.max() <= 600


def test_a_trained_library_has_the_retention_scale_of_its_examples(
    predict, experiment, measured, tmp_path
):
    out = tmp_path / "predicted.parquet"
    assert predict(out, "--train-on", experiment.msms) == 0
    predicted, known = (
        dict(zip(modified_sequences(library.peptides).to_pylist(), library.rt, strict=True))
        for library in (read_library([out], Settings())[0], measured)
    )
    assert np.median([abs(predicted[n] - known[n]) for n in known if n in predicted]) < 3


def test_too_small_a_training_library_is_refused(predict, experiment, tmp_path, capsys):
    small = tmp_path / "small.tsv"
    small.write_text("".join(experiment.library_tsv.read_text().splitlines(True)[:200]))
    assert predict(tmp_path / "out.tsv", "--train-on", small) == 2
    assert "too few spectra" in capsys.readouterr().err


def test_the_training_library_is_not_overwritten(predict, experiment):
    before = experiment.library_tsv.read_bytes()
    assert predict(experiment.library_tsv, "--train-on", experiment.library_tsv) == 2
    assert experiment.library_tsv.read_bytes() == before


def test_a_reversed_range_is_refused(predict, tmp_path, capsys):
    assert predict(tmp_path / "out.tsv", "--mz-range", 900, 400) == 2
    assert "lower m/z first" in capsys.readouterr().err


def test_an_impossible_destination_is_refused_before_predicting(predict, experiment, capsys):
    assert predict(experiment.fasta / "out.tsv") == 2
    assert "Predicting" not in "".join(capsys.readouterr())


def test_a_saved_predictor_gives_the_library_that_training_does(predict, experiment, tmp_path):
    saved, direct, later = (tmp_path / name for name in ("p.npz", "direct.tsv", "later.tsv"))
    learning = ["library", "predict", "--train-on", experiment.msms, "--predictor-out", saved]
    assert main(list(map(str, learning))) == 0
    assert predict(direct, "--train-on", experiment.msms, "--threads", 1) == 0
    assert predict(later, "--predictor", saved, "--threads", 2) == 0
    assert later.read_bytes() == direct.read_bytes()


@pytest.mark.parametrize(
    "more, reason",
    [
        (["--predictor-out", "p.npz"], "Give a library with --train-on"),
        (["--predictor", "p.npz", "--train-on", "a.tsv"], "--predictor or --train-on"),
        (["--predictor-out", "a.tsv", "--train-on", "a.tsv"], "ends in .npz"),
        (["--predictor", "absent.npz"], "is no file"),
    ],
)
def test_options_that_cannot_be_met_are_refused(predict, tmp_path, capsys, more, reason):
    assert predict(tmp_path / "out.tsv", *more) == 2
    assert reason in capsys.readouterr().err
