"""Download one file, waiting out a server that is busy."""

import logging
import time
from collections.abc import Mapping
from http import HTTPStatus
from pathlib import Path
from urllib.parse import unquote

import requests
from urllib3 import Retry
from urllib3.exceptions import InvalidHeader

from btm_pipeline.data.limits import MEGABYTE
from btm_pipeline.data.source.addresses import Address
from btm_pipeline.errors import InputError

log = logging.getLogger(__name__)

#: Seconds to wait before each further try, unless the server asks for longer.
BACKOFF = (1.0, 2.0, 4.0, 8.0)
#: Seconds of waiting for one file, after which it is better to go on without it.
PATIENCE = 120.0
SECONDS_BETWEEN_REPORTS = 1.0
_PIECE = 16_384
_CAUSES: dict[type[Exception], str] = {
    requests.exceptions.SSLError: "its certificate could not be verified",
    requests.TooManyRedirects: "it redirects without end",
    requests.exceptions.ContentDecodingError: "what it sent cannot be unpacked",
    ValueError: "it leads to an address that is malformed",
}


class Failed(Exception):
    """Why a download failed, in a few words. ``wait`` is set if another try may work."""

    def __init__(self, cause: str, wait: float | None = None) -> None:
        super().__init__(cause)
        self.wait = wait


class Session(requests.Session):
    """A session that gives an address's token to its own host and to no other."""

    def __init__(self, address: Address) -> None:
        super().__init__()
        self.address = address
        if address.bearer:
            self.auth = self._sign  # requests drops the header when it follows to another host.

    def _sign(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        request.headers["Authorization"] = f"Bearer {self.address.bearer}"
        return request

    def rebuild_auth(self, request: requests.PreparedRequest, response: requests.Response) -> None:
        """Before a redirect is followed, refuse one that would show the token to another host."""
        super().rebuild_auth(request, response)
        target, token = request.url or "", self.address.token
        if token and token in unquote(target) and self.should_strip_auth(self.address.url, target):
            raise Failed("it redirects to another host, with the token in the address")


def download(
    url: str | Address,
    target: Path,
    *,
    timeout: tuple[float, float],
    largest: int,
    conditions: Mapping[str, str] | None = None,
) -> Mapping[str, str] | None:
    """Write what ``url`` holds to ``target``, which may be left incomplete on failure.

    Gives the answer's headers, or None if the server finds by the ``conditions``, such as
    ``If-None-Match``, that nothing has changed. Only a busy server and a broken transfer are tried
    again, so that being offline costs no time.
    """
    address = Address(url) if isinstance(url, str) else url
    log.info("%s %s", "Asking for a change of" if conditions else "Downloading", address.written)
    waited, pauses = 0.0, list(BACKOFF)
    while True:
        try:
            return _try_once(address, target, timeout, largest, conditions)
        except Failed as failure:
            if failure.wait is None or not pauses:
                raise
            wait = max(pauses.pop(0), failure.wait)
            waited += wait
            if waited > PATIENCE:
                raise Failed(f"{failure} and asks to wait {wait:,.0f} s") from failure
            log.info("%s: %s. Trying again in %.0f s.", target.name, failure, wait)
            time.sleep(wait)


def failure_of(error: Exception) -> Failed:
    """An error of ``requests`` in a few words, without the address, which may hold a token."""
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return Failed("the transfer broke off", wait=0)
    for kind, cause in _CAUSES.items():
        if isinstance(error, kind):
            return Failed(cause)
    return Failed("timed out" if _timed_out(error) else "no connection")


def _timed_out(error: BaseException | None) -> bool:
    """Whether a timeout caused an error. ``requests`` wraps some in a ``ConnectionError``."""
    if error is None:
        return False
    return isinstance(error, TimeoutError | requests.Timeout) or _timed_out(error.__context__)


def _try_once(
    address: Address,
    target: Path,
    timeout: tuple[float, float],
    largest: int,
    conditions: Mapping[str, str] | None,
) -> Mapping[str, str] | None:
    try:
        with (
            Session(address) as session,
            session.get(address.url, headers=conditions, stream=True, timeout=timeout) as response,
        ):
            if response.status_code == HTTPStatus.NOT_MODIFIED and conditions:
                return None
            if response.status_code != HTTPStatus.OK:
                busy = response.status_code == 429 or response.status_code >= 500
                wait = _retry_after(response) if busy else None
                raise Failed(f"the server answered {response.status_code}", wait)
            _save(response, target, largest)
            return response.headers
    except InputError as error:
        failure = Failed(str(error))
    except (requests.RequestException, ValueError) as error:
        failure = failure_of(error)
    raise failure  # Raised here, it is not chained to an error that quotes the address.


def _retry_after(response: requests.Response) -> float:
    """The seconds that the server asks for, as a number or as a date."""
    try:
        return Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    except (InvalidHeader, ValueError, OverflowError):
        return 0


def _save(response: requests.Response, target: Path, largest: int) -> None:
    length = response.headers.get("Content-Length", "")
    total = int(length) if length.isdecimal() else 0
    size, reported = 0, time.monotonic()
    with target.open("wb") as file:
        for piece in response.iter_content(_PIECE):
            size += file.write(piece)
            if size > largest:
                raise Failed(f"it is over the limit of {largest / MEGABYTE:,g} MB")
            if time.monotonic() - reported >= SECONDS_BETWEEN_REPORTS:
                reported = time.monotonic()
                share = f" ({response.raw.tell() / total:.0%})" if total else ""
                log.info("%s: %s kB%s", target.name, f"{size / 1000:,.0f}", share)
    log.info("%s: %s kB, done.", target.name, f"{size / 1000:,.0f}")
