"""The addresses of the viewer, and what each one answers."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from flask import Flask, Response, jsonify, render_template, request, send_file
from werkzeug.exceptions import NotFound

from maxdia_py.errors import InputError
from maxdia_py.output.folder import REPORT
from maxdia_py.viewer.page import NotInResult, Page, Query, address
from maxdia_py.viewer.pages import files, overview, precursor, protein, volcano, xics
from maxdia_py.viewer.study import CurrentStudy, Study

View = Callable[[Study, Query], Page]
VIEWS: dict[str, View] = {
    "": overview.overview_page,
    "search": overview.search_page,
    "runs": overview.runs_page,
    "protein": protein.protein_page,
    "precursor": precursor.precursor_page,
    "compare": volcano.volcano_page,
    "files": files.files_page,
}
# Plotly styles its figures inline, and makes its downloads from data and blobs.
_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data: blob:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
# The report has scripts of its own, and a result may come from anyone.
_FILE_POLICY = (
    "sandbox allow-scripts; default-src 'none'; script-src 'unsafe-inline'; "
    "style-src 'unsafe-inline'; img-src data:"
)
_CACHED_SECONDS = 24 * 3600  # for scripts and styles, whose addresses end with the server


def make_app(study: CurrentStudy) -> Flask:
    app = Flask(__package__)
    app.config["SEND_FILE_MAX_AGE_DEFAULT"] = _CACHED_SECONDS
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.globals.update(address=address, here=_here)
    for path, view in VIEWS.items():
        app.add_url_rule(f"/{path}", view.__name__, partial(_show, study, view))

    @app.get("/xics")
    def run_figure() -> Response:
        return jsonify(xics.run_figure(study(), request.args))

    @app.get("/file")
    def result_file() -> Response:
        name = request.args.get("name", "")
        path = files.offered_file(study().folder, name)
        response = send_file(path, as_attachment=name != REPORT, max_age=0)
        response.headers["Content-Security-Policy"] = _FILE_POLICY
        return response

    @app.get("/static/plotly.js")
    def plotly() -> Response:
        return send_file(_plotly_script())

    @app.after_request
    def protect(response: Response) -> Response:
        response.headers.setdefault("Content-Security-Policy", _POLICY)
        response.headers.setdefault("Cache-Control", "no-cache")
        response.headers["Referrer-Policy"] = "no-referrer"
        response.headers["X-Content-Type-Options"] = "nosniff"
        return response

    app.register_error_handler(NotFound, lambda _: _problem("There is no such view.", 404))
    app.register_error_handler(NotInResult, lambda error: _problem(str(error), 404))
    app.register_error_handler(InputError, lambda error: _problem(str(error), 400))
    return app


def _show(current: CurrentStudy, view: View) -> Response | str:
    study = current()
    page = view(study, request.args)
    stem = re.sub(r"[^A-Za-z0-9]+", "_", page.title).strip("_")[:100]
    if key := request.args.get("download"):
        response = Response(page.download(key), mimetype="text/tab-separated-values")
        response.headers.set("Content-Disposition", "attachment", filename=f"{stem}_{key}.tsv")
        return response
    listings = {listing.key: listing for listing in page.listings}
    return render_template(
        page.template, study=study, title=page.title, stem=stem, listings=listings, **page.context
    )


def _here(changes: dict[str, object]) -> str:
    """This view's address, with some of its query changed. None removes a part."""
    return address(request.path.removeprefix("/"), **(request.args.to_dict() | changes))


def _problem(message: str, status: int) -> tuple[str, int]:
    return render_template("problem.html", title="Nothing to show", message=message), status


def _plotly_script() -> Path:
    """plotly.js comes with the Python package, which is slow to import and not needed."""
    spec = find_spec("plotly")
    assert spec is not None and spec.origin is not None  # it is a declared dependency
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"
