"""What a synthesis job is asked to do."""

from app.engine.errors import InputError
from app.engine.images.header import read_header
from app.engine.images.options import Limits
from app.engine.synthesis.plan import Plan
from app.jobs.records import Upload
from app.jobs.scoring.request import FileInfo, blame, file_info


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
