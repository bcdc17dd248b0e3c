"""Evaluate metrics against ratings, and draw the report."""

from app.jobs.evaluations import PAGE_FILE, REPORT_FILE, EvaluationRequest, plot_file
from app.jobs.records import Outcome
from app.jobs.settings import Settings
from iqaserve.evaluation.dataset import load_datasets
from iqaserve.evaluation.evaluate import evaluate
from iqaserve.evaluation.page import report_html
from iqaserve.evaluation.plots import draw_plots
from workers.attempt import Attempt

_SHARE_OF_STATISTICS = 0.7


def warm_up(settings: Settings) -> None:
    """Importing this module has loaded SciPy and Matplotlib."""


def run(attempt: Attempt) -> Outcome:
    request = attempt.request(EvaluationRequest)
    tables = [(table.name, attempt.upload(table.sha256)) for table in request.tables]
    datasets = load_datasets(tables, request.options)
    first, rest = _SHARE_OF_STATISTICS, 1 - _SHARE_OF_STATISTICS
    evaluation = evaluate(datasets, request.options, lambda done: attempt.progress(first * done))
    plots = draw_plots(evaluation, lambda done: attempt.progress(first + rest * done))

    places = {name: plot_file(name) for name in plots}
    report = evaluation.report.model_copy(update={"plots": places})
    files = {places[name]: png for name, png in plots.items()}
    files[REPORT_FILE] = report.model_dump_json().encode()
    files[PAGE_FILE] = report_html(report, plots).encode()
    return Outcome(request, files)
