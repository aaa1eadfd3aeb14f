from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def folders_of(name):
    modules = (path for path in (ROOT / name).rglob("*.py") if path.name != "__init__.py")
    return Counter(path.parent.relative_to(ROOT / name).as_posix() for path in modules)


def test_no_folder_has_over_16_modules():
    assert [folder for folder, modules in folders_of("maxdia_py").items() if modules > 16] == []


def test_the_tests_mirror_the_package():
    assert set(folders_of("tests")) - set(folders_of("maxdia_py")) == {"releases"}
