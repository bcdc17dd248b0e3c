"""A program written for the first release. It runs beside a client generated from that schema.

The client raises if an answer lacks a required field or has an enum value that it does not know.
"""

import io
import sys
from pathlib import Path

from iqaserve_client import AuthenticatedClient, models
from iqaserve_client.api.calibrations import get_calibration, list_calibrations, put_calibration
from iqaserve_client.api.evaluations import create_evaluation, list_evaluations
from iqaserve_client.api.jobs import create_job, delete_job, get_job, get_map, list_jobs
from iqaserve_client.api.metrics import list_metrics
from iqaserve_client.api.service import check_ready, get_status
from iqaserve_client.types import File

url, examples = sys.argv[1], Path(sys.argv[2])
client = AuthenticatedClient(url, token="secret", raise_on_unexpected_status=True)


def call(operation, model, *arguments, **options):
    answer = operation.sync(*arguments, client=client, **options)
    assert isinstance(answer, model), answer
    # The client turns an optional object that it cannot parse into a plain dict, without an error.
    unparsed = [name for name, value in fields(answer) if isinstance(value, dict)]
    assert not unparsed, f"These fields could not be parsed: {unparsed}"
    return answer


def fields(value):
    """Every declared field under a parsed answer, as (name, value)."""
    for item in value if isinstance(value, list) else ():
        yield from fields(item)
    for attribute in getattr(value, "__attrs_attrs__", ()):
        content = getattr(value, attribute.name)
        if attribute.name == "additional_properties":
            yield from fields(list(content.values()))
        else:
            yield attribute.name, content
            yield from fields(content)


def image(name):
    return File(io.BytesIO((examples / name).read_bytes()), file_name=name)


def table():
    rows = "".join(f"{n},2,{20 + n + n % 4},{n % 7 + n / 3}\n" for n in range(30))
    return File(io.BytesIO(f"mos,std,psnr,other\n{rows}".encode()), file_name="ratings.csv")


def score(model, *candidates, **options):
    body = models.CreateJobBody(image("reference.png"), list(candidates))
    return call(create_job, model, body=body, wait=120, **options)


call(check_ready, models.Health)
catalogue = call(list_metrics, models.Catalogue)
assert {"mad", "gscd", "ssim"} <= {metric.name for metric in catalogue.metrics}
assert call(get_status, models.ServiceState).queues

job = score(models.Job, image("distorted.jpg"))
assert job.status == models.Status.FINISHED
assert all(
    job.results[0].metrics[name].score > 0 for name in ("mad", "gscd", "adm", "ssim", "psnr")
)
for name in ("visibility", "eta", "gscd"):
    assert name in job.results[0].maps
    assert call(get_map, File, job.id, 0, models.GetMapName(name)).payload.read(4) == b"\x89PNG"
assert call(get_job, models.Job, job.id).results == job.results

text = File(io.BytesIO(b"text"), file_name="notes.txt")
judged = score(models.Job, image("distorted.webp"), text, calibration="live", threshold=["mad:999"])
assert judged.results[0].passed and judged.results[0].metrics["mad"].dmos is not None
assert judged.results[1].error.code == "not_an_image"
assert [each.id for each in call(list_jobs, models.JobPage, limit=2).jobs] == [judged.id, job.id]

body = models.CreateEvaluationBody([table()])
evaluation = call(create_evaluation, models.Evaluation, body=body, observers=["20"], wait=120)
assert isinstance(evaluation.report, models.Report)
assert call(list_evaluations, models.EvaluationPage).evaluations[0].id == evaluation.id

call(put_calibration, models.FittedCalibration, "old", body=models.PutCalibrationBody(table()))
names = [entry.name for entry in call(list_calibrations, models.CalibrationList).calibrations]
assert {"live", "old"} <= set(names)
for name in names:
    call(get_calibration, models.Calibration, name)

assert score(models.Problem).code == "missing_part"
assert delete_job.sync_detailed(job.id, client=client).status_code == 204
assert call(get_job, models.Problem, job.id).code == "not_found"
print("The client of release-1 works.")
