"""Fetch the file at an address that a user gave, unless the server says that it is unchanged."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from email.message import Message
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from btm_pipeline.data import limits
from btm_pipeline.data.source import locating
from btm_pipeline.data.source.addresses import Address
from btm_pipeline.data.source.locating import Source, Unreachable, own_file
from btm_pipeline.windows import is_reserved

#: Each header by which a server marks an edition, and the header that asks about it.
_ASKED_BY = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}
_LONGEST_NAME = 80


class Fetched(NamedTuple):
    """A downloaded file, and the request headers that will ask whether it has changed."""

    source: Source
    conditions: dict[str, str]


@contextmanager
def fetched(
    address: Address, conditions: Mapping[str, str] | None = None
) -> Iterator[Fetched | None]:
    """The file in a temporary folder, or None if by ``conditions`` it has not changed."""
    from btm_pipeline.data.source.download import Failed, download  # requests is slow to import

    with TemporaryDirectory() as folder:
        file = Path(folder, _file_name(address, ""))
        try:
            headers = download(
                address,
                file,
                timeout=locating.TIMEOUT,
                largest=limits.MAX_BYTES,
                conditions=conditions,
            )
        except Failed as failure:
            raise Unreachable(f"Could not download {address.written}: {failure}.") from None
        if headers is None:
            yield None
            return
        token = address.token  # A header that echoes the token must not be stored.
        safe = {
            name: value
            for name in ("Content-Disposition", *_ASKED_BY)
            if (value := headers.get(name)) and not (token and token in value)
        }
        name = _file_name(address, safe.get("Content-Disposition", ""))
        file = file.replace(file.with_name(name))
        asking = {ask: safe[mark] for mark, ask in _ASKED_BY.items() if mark in safe}
        yield Fetched(replace(own_file(file), credit=address.written), asking)


def _file_name(address: Address, disposition: str) -> str:
    """The name that the server or else the address gives, made safe for any system's disk."""
    header, parts = Message(), urlsplit(address.written)
    header["Content-Disposition"] = disposition
    offered = header.get_filename() or unquote(parts.path).rstrip("/") or str(parts.hostname)
    name = re.sub(r"[^\w.-]+", "_", re.split(r"[/\\]", offered)[-1], flags=re.ASCII)
    name = name[-_LONGEST_NAME:].strip("._")
    return name if name and not is_reserved(name.partition(".")[0]) else "download"
