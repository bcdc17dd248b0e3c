"""What a synthesis job is asked to do."""

from app.jobs.records import Upload
from iqaserve.errors import InputError
from iqaserve.images.header import read_header
from iqaserve.images.options import Limits
from iqaserve.scoring.files import FileInfo, blame, file_info
from iqaserve.synthesis.plan import Plan


class SynthesisRequest(Plan):
    reference: FileInfo


def synthesis_request(reference: Upload, plan: Plan, limits: Limits) -> SynthesisRequest:
    """Check the file's header against the limits, without decoding it."""
    try:
        header = read_header(reference.data, limits)
        plan.check_size(header.width, header.height)
    except InputError as error:
        raise blame("reference", reference.name, error) from None
    return SynthesisRequest(**plan.model_dump(), reference=file_info(reference, header))
