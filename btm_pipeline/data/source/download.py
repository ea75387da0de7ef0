"""Download one file, waiting out a server that is busy."""

import logging
import time
from pathlib import Path

import requests
from urllib3 import Retry
from urllib3.exceptions import InvalidHeader

log = logging.getLogger(__name__)

#: Seconds to wait before each further try, unless the server asks for longer.
BACKOFF = (1.0, 2.0, 4.0, 8.0)
#: Seconds of waiting for one file, after which it is better to go on without it.
PATIENCE = 120.0
SECONDS_BETWEEN_REPORTS = 1.0
_PIECE = 16_384


class Failed(Exception):
    """Why a download failed, in a few words. ``wait`` is set if another try may work."""

    def __init__(self, cause: str, wait: float | None = None) -> None:
        super().__init__(cause)
        self.wait = wait


def download(url: str, target: Path, *, timeout: tuple[float, float], largest: int) -> None:
    """Write what ``url`` holds to ``target``, which may be left incomplete on failure.

    Only a busy server and a broken transfer are tried again, so that being offline costs no time.
    """
    log.info("Downloading %s", url)
    waited = 0.0
    for pause in (*BACKOFF, None):
        try:
            return _try_once(url, target, timeout, largest)
        except Failed as failure:
            if failure.wait is None or pause is None:
                raise
            wait = max(pause, failure.wait)
            waited += wait
            if waited > PATIENCE:
                raise Failed(f"{failure} and asks to wait {wait:,.0f} s") from failure
            log.info("%s: %s. Trying again in %.0f s.", target.name, failure, wait)
            time.sleep(wait)


def _try_once(url: str, target: Path, timeout: tuple[float, float], largest: int) -> None:
    try:
        with requests.get(url, stream=True, timeout=timeout) as response:
            if not response.ok:
                busy = response.status_code == 429 or response.status_code >= 500
                wait = _retry_after(response) if busy else None
                raise Failed(f"the server answered {response.status_code}", wait)
            _save(response, target, largest)
    except requests.exceptions.ChunkedEncodingError as error:
        raise Failed("the transfer broke off", wait=0) from error
    except requests.RequestException as error:
        raise Failed("timed out" if "timed out" in str(error) else "no connection") from error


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
                raise Failed("it is larger than any pinned file")
            if time.monotonic() - reported >= SECONDS_BETWEEN_REPORTS:
                reported = time.monotonic()
                share = f" ({response.raw.tell() / total:.0%})" if total else ""
                log.info("%s: %s kB%s", target.name, f"{size / 1000:,.0f}", share)
    log.info("%s: %s kB, done.", target.name, f"{size / 1000:,.0f}")
