import sqlite3
from contextlib import closing
from pathlib import PurePosixPath, PureWindowsPath

import pytest

from maxdia_py.errors import InputError
from maxdia_py.sqlite_files import open_read_only, read_only_address


@pytest.fixture
def database(tmp_path):
    path = tmp_path / "50% é #1?.tdf"
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("CREATE TABLE frames AS SELECT 7")
    return path


@pytest.mark.parametrize(
    ("path", "address"),
    [
        (r"\\server\share\run 1.d\a.tdf", "file:////server/share/run%201.d/a.tdf"),
        (r"\\?\UNC\server\share\a.tdf", "file:////server/share/a.tdf"),
        (r"\\?\D:\runs\a.tdf", "file:///D:/runs/a.tdf"),
        (r"D:\runs\a.tdf", "file:///D:/runs/a.tdf"),
    ],
)
def test_the_address_of_a_windows_path_names_no_host(path, address):
    assert read_only_address(PureWindowsPath(path)) == f"{address}?mode=ro&immutable=1"


def test_sqlite_accepts_the_address_of_a_path_that_starts_like_a_share(database):
    address = read_only_address(PurePosixPath(f"/{database}"))
    with closing(sqlite3.connect(address, uri=True)) as connection:
        assert connection.execute("SELECT * FROM frames").fetchall() == [(7,)]


def test_a_file_of_any_name_is_read_and_left_alone(database):
    with open_read_only(database) as connection:
        assert connection.execute("SELECT * FROM frames").fetchall() == [(7,)]
        with pytest.raises(sqlite3.OperationalError, match="readonly"):
            connection.execute("DROP TABLE frames")
    assert list(database.parent.iterdir()) == [database]


def test_a_file_that_cannot_be_opened_is_not_called_damaged(tmp_path):
    with pytest.raises(InputError, match="cannot be opened"):
        open_read_only(tmp_path / "gone.tdf")
