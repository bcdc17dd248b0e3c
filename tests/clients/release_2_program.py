"""A program written for the second release. Importing the first one's makes all of its calls."""

from iqaserve_client import models
from iqaserve_client.api.encodes import create_encode, get_encode, get_encode_file, list_encodes
from iqaserve_client.api.jobs import get_map
from iqaserve_client.types import File
from release_1_program import call, image, score

job = score(models.Job, image("distorted.jpg"), calibration="cid22", threshold=["quality:1"])
quality = job.results[0].metrics["quality"]
assert quality.passed and quality.grade and quality.held_out_error and quality.dmos is not None
assert call(get_map, File, job.id, 0, models.GetMapName("damage")).payload.read(4) == b"\x89PNG"

body = models.CreateEncodeBody(image("reference.png"))
encode = call(create_encode, models.EncodeJob, body=body, target="quality:70", effort=1, wait=120)
assert [each.format_ for each in encode.encodes if each.met] == ["avif", "webp", "jpeg"]
assert call(get_encode, models.EncodeJob, encode.id).encodes == encode.encodes
assert call(list_encodes, models.EncodeJobPage).encodes[0].id == encode.id
for each in encode.encodes:
    file = call(get_encode_file, File, encode.id, each.url.rpartition("/")[2])
    assert len(file.payload.read()) == each.bytes_
print("The client of release-2 works.")
