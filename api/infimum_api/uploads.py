"""A multipart form with a model's file, as a submission."""

from collections.abc import AsyncGenerator

from starlette.datastructures import Headers, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from infimum.model.errors import InputError, quoted
from infimum.model.limits import MAX_BYTES
from infimum_api.checking import Submission

_PARTS = {
    "file": "A model as JSON, AMPL `.nl` or Minibex `.bch`.",
    "col": "For an `.nl` file: its `.col` file, with the variables' names.",
    "row": "For an `.nl` file: its `.row` file, with the constraints' names.",
}
FORM_SCHEMA = {
    "type": "object",
    "title": "SolveFileForm",
    "required": ["file"],
    "properties": {
        **{
            name: {"type": "string", "format": "binary", "description": description}
            for name, description in _PARTS.items()
        },
        "settings": {
            "type": "string",
            "description": "Settings as JSON. They override those in the file.",
            "examples": ['{"time_limit": 60}'],
            "default": "{}",
        },
    },
}


class _Parser(MultiPartParser):
    spool_max_size = 2 * MAX_BYTES  # the body is in memory already


async def read_form(headers: Headers, body: bytes) -> Submission:
    if not headers.get("content-type", "").lower().startswith("multipart/form-data"):
        raise InputError.at(
            "file", "the body must be multipart/form-data, as from curl -F file=@..."
        )

    async def chunks() -> AsyncGenerator[bytes, None]:
        yield body

    try:
        form = await _Parser(
            headers, chunks(), max_files=8, max_fields=8, max_part_size=MAX_BYTES
        ).parse()
    except (MultiPartException, ValueError, LookupError) as error:
        raise InputError.at(None, f"the multipart body is malformed: {error}") from None
    parts: dict[str, bytes] = {}
    for name, value in form.multi_items():
        if name in parts or name not in (*_PARTS, "settings"):
            fault = "is repeated" if name in parts else "is unknown"
            raise InputError.at(
                None, f"the part {quoted(name)} {fault}; the parts are file, settings, col and row"
            )
        parts[name] = (
            await value.read() if isinstance(value, UploadFile) else value.encode(errors="replace")
        )
    file = form.get("file")
    await form.close()
    if file is None:
        raise InputError.at("file", "missing: the form needs a part named 'file'")
    # A browser sends an empty part for a field that was left blank.
    return Submission(
        body=parts["file"],
        filename=(file.filename or "") if isinstance(file, UploadFile) else "",
        settings=(parts.get("settings", b"").strip() and parts["settings"]) or None,
        columns=parts.get("col") or None,
        rows=parts.get("row") or None,
    )
