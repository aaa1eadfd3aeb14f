"""The command, and the guards of the server that it starts on the loopback address."""

import http.client
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
from urllib.parse import quote, urlsplit

import pytest

from maxdia_py.cli import main
from maxdia_py.viewer.server import Viewer

SECRET = "a file beside the result"


@pytest.fixture(scope="module")
def address(example_search, tmp_path_factory):
    parent = tmp_path_factory.mktemp("served")
    folder = shutil.copytree(example_search.folder, parent / "results")
    (parent / "secret.txt").write_text(SECRET)
    (folder / "txt" / "link.txt").symlink_to(parent / "secret.txt")
    command = [sys.executable, "-m", "maxdia_py", "view", str(folder), "--no-browser"]
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=buffered) as server:
        watchdog = threading.Timer(300, server.kill)
        watchdog.start()
        yield urlsplit(server.stdout.readline().strip())
        watchdog.cancel()
        server.send_signal(signal.SIGTERM)
        assert server.stdout.read() == ""


def ask(address, path, method="GET", **headers):
    connection = http.client.HTTPConnection(address.netloc, timeout=60)
    connection.request(method, path, headers=headers)
    response = connection.getresponse()
    text = response.read().decode(errors="replace")
    connection.close()
    return response.status, text, response.headers


def test_the_address_is_printed_at_once_and_opens_the_result(address):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{24}/", address.geturl())
    status, text, headers = ask(address, address.path)
    assert status == 200 and "SIM0" in text
    assert "script-src 'self';" in headers["Content-Security-Policy"]
    assert headers["Referrer-Policy"] == "no-referrer" and "Set-Cookie" not in headers
    assert ask(address, address.path[:-1])[2]["Location"] == address.path


def test_nothing_is_served_without_the_token(address):
    for start in ("/", address.path[:-2] + "/", address.path[:-1] + "x/", "/%C3%A9/"):
        for view in ("", "static/viewer.css", "file?name=log.txt", "xics?precursor=0&run=0"):
            status, text, _ = ask(address, start + view)
            assert status == 403 and address.path.strip("/") not in text


def test_only_its_own_host_names_are_answered_on_any_port(address):
    for host in ("localhost:9000", "127.0.0.1", f"[::1]:{address.port}"):
        assert ask(address, address.path, Host=host)[0] == 200
    for host in ("", "viewer.invalid", f"127.0.0.1.invalid:{address.port}", "localhost@a.invalid"):
        assert ask(address, address.path, Host=host)[0] == 403


def test_it_only_reads(address):
    for method in ("POST", "PUT", "DELETE"):
        assert ask(address, f"{address.path}file?name=log.txt", method)[0] == 405


def test_no_file_outside_the_result_is_served(address, example_search):
    status, text, _ = ask(address, f"{address.path}file?name=txt/summary.txt")
    assert (status, text) == (200, (example_search.folder / "txt" / "summary.txt").read_text())
    report = ask(address, f"{address.path}file?name=report.html")[2]
    assert report["Content-Security-Policy"].startswith("sandbox")
    names = ("../secret.txt", "txt/../../secret.txt", "txt/link.txt", "txt/*", "\0")
    paths = [f"file?name={quote(name, safe='')}" for name in (*names, str(__file__))]
    for path in (*paths, "../secret.txt", "static/../app.py", "static/%2e%2e/app.py"):
        status, text, _ = ask(address, address.path + path)
        assert status == 404 and SECRET not in text


def test_the_browser_is_opened_at_the_printed_address(example_search, monkeypatch, capsys):
    opened, done = [], threading.Event()
    monkeypatch.setattr("webbrowser.open", lambda address: (opened.append(address), done.set()))
    monkeypatch.setattr(Viewer, "serve", lambda viewer: done.wait(60))
    assert main(["view", str(example_search.folder)]) == 0
    assert opened == capsys.readouterr().out.split()


def test_a_wrong_folder_or_a_port_in_use_is_refused(example_search, tmp_path, capsys):
    assert main(["view", str(tmp_path)]) == 2
    assert main(["view", str(example_search.folder), "--port", "70000"]) == 2
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        assert main(["view", str(example_search.folder), "--port", port]) == 2
    assert re.search(r"no finished search.*\n.*65535.*\n.*is in use", capsys.readouterr().err)
