"""Read a posted form as it streams in. No upload is held in memory, or kept beyond its limit."""

from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import parse_qsl

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.requests import Request

from btm_pipeline.data import limits
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text

#: What all of a form's typed and pasted text may come to.
MOST_TEXT = 20 * limits.MEGABYTE
MOST_UPLOADS = 3


@dataclass
class Upload:
    """A file that came with a form. Its ``name`` is the sender's, and is never used as a path."""

    name: str
    path: Path
    size: int = 0
    refusal: str = ""
    """Why it was not kept, if it was not."""


@dataclass
class Post:
    """A form's fields and uploads, by the names of their inputs."""

    fields: dict[str, str] = field(default_factory=dict)
    uploads: dict[str, Upload] = field(default_factory=dict)


async def read_post(request: Request, scratch: Path) -> Post:
    """Read a request's form, with its uploads into the folder ``scratch``."""
    kind, options = parse_options_header(request.headers.get("content-type", ""))
    if kind != b"multipart/form-data":
        body = bytearray()
        async for chunk in request.stream():
            body += chunk
            _check_text(len(body))
        return Post(dict(parse_qsl(body.decode(errors="replace"), keep_blank_values=True)))
    parts = _Parts(scratch)
    try:
        parser = MultipartParser(options.get(b"boundary", b""), parts.callbacks)  # type: ignore[arg-type]
        async for chunk in request.stream():
            parser.write(chunk)
    except FormParserError:
        parts.is_whole = False
    if not parts.is_whole:
        raise InputError(Text("The form did not arrive whole. Go back, and send it again."))
    return parts.post


def _check_text(size: int) -> None:
    if size > MOST_TEXT:
        raise InputError(Text("That is too much to paste. Go back, and upload it as a file."))


class _Parts:
    """Gathers the parts of a multipart form. It goes on past an upload that is too large."""

    def __init__(self, scratch: Path) -> None:
        self.post, self.is_whole, self._scratch, self._text_size = Post(), False, scratch, 0
        self._begin()
        self.callbacks = {
            "on_part_begin": self._begin,
            "on_header_begin": lambda: self._headers.append((bytearray(), bytearray())),
            "on_header_field": lambda *piece: self._keep(self._headers[-1][0], *piece),
            "on_header_value": lambda *piece: self._keep(self._headers[-1][1], *piece),
            "on_headers_finished": self._open,
            "on_part_data": self._take,
            "on_part_end": self._end,
            "on_end": lambda: setattr(self, "is_whole", True),
        }

    def _begin(self) -> None:
        self._headers: list[tuple[bytearray, bytearray]] = []
        self._name, self._text = "", bytearray()
        self._upload: Upload | None = None

    def _open(self) -> None:
        headers = {bytes(name).lower(): bytes(value) for name, value in self._headers}
        _, options = parse_options_header(headers.get(b"content-disposition", b""))
        self._name = options.get(b"name", b"").decode(errors="replace")
        if (file := options.get(b"filename")) and len(self.post.uploads) < MOST_UPLOADS:
            path = self._scratch / str(len(self.post.uploads))
            self._upload = self.post.uploads.setdefault(
                self._name, Upload(file.decode(errors="replace"), path)
            )
            self._upload.path.touch()

    def _keep(self, kept: bytearray, data: bytes, start: int, end: int) -> None:
        self._text_size += end - start
        _check_text(self._text_size)
        kept += data[start:end]

    def _take(self, data: bytes, start: int, end: int) -> None:
        if (upload := self._upload) is None:
            self._keep(self._text, data, start, end)
        elif not upload.refusal:
            upload.size += end - start
            try:
                limits.check_bytes(upload.name, upload.size)
            except limits.TooLarge as error:
                upload.refusal = str(error)
                upload.path.unlink()
            else:
                with upload.path.open("ab") as file:
                    file.write(data[start:end])

    def _end(self) -> None:
        if self._upload is None:
            self.post.fields[self._name] = self._text.decode(errors="replace")
