"""The schema's examples."""

from typing import Any

# By status: a code and a detail.
PROBLEMS = {
    400: ("malformed_body", "The body ends in the middle of a part."),
    401: (
        "unauthorized",
        "This service needs a valid key. Send the header 'Authorization: Bearer KEY'.",
    ),
    404: ("not_found", "Nothing has this id. It may have expired or been deleted."),
    410: ("expired", "The map has expired or given way to newer jobs. Submit the pair again."),
    413: (
        "file_too_large",
        "reference 'a.png': The file is over the limit of 67,108,864 bytes (IQA_MAX_FILE_BYTES).",
    ),
    415: ("unsupported_media_type", "Send files as multipart/form-data."),
    422: ("invalid_option", "wait: Input should be less than or equal to 120."),
    429: (
        "queue_full",
        "The queue holds IQA_MAX_QUEUED_JOBS jobs. Nothing was accepted; send it again later.",
    ),
    500: ("internal_error", "The gateway hit a bug. Its log has this request's id."),
    503: ("redis_unavailable", "Redis cannot be reached or cannot write. Try again shortly."),
}

MODELS: dict[str, dict[str, Any]] = {}
