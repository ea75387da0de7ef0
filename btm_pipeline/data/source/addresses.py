"""An http(s) address that a user gives, and the token that it may need.

A token is read from the environment at each request. It is sent as ``Authorization: Bearer``, or in
place of ``{token}`` where the address has that. Only the address as it was written is ever shown.
"""

import os
import re
from dataclasses import dataclass
from urllib.parse import parse_qsl, quote, urlsplit

from btm_pipeline.errors import InputError

PLACEHOLDER = "{token}"
_SECRET_PARAMETER = r"(?i)(api[_-]?key|(access[_-]?|auth[_-]?)?token|password|secret)"


def is_address(setting: object) -> bool:
    """Whether a source is given by an http(s) address, and not by a path or an edition's name."""
    return isinstance(setting, str) and setting.lower().startswith(("http://", "https://"))


@dataclass(frozen=True)
class Address:
    """Where to send a request, and the name of the variable that holds its token, if any."""

    written: str
    token_env: str | None = None

    def check(self, option: str) -> None:
        """Refuse a malformed address, or one with a secret in it. ``option`` sets ``token_env``."""
        advice = f"Put it in an environment variable, and name that variable with {option}"
        if self.token_env and not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", self.token_env):
            raise InputError(f"{option} takes no token. {advice}.")
        try:
            parts = urlsplit(self.written)
            usable = is_address(self.written) and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not usable:
            raise InputError("The address must be of the form https://HOST/PATH.")
        if parts.username or parts.password:
            raise InputError(f"The address holds a password, which would be stored. {advice}.")
        for name, value in parse_qsl(parts.query):
            if re.fullmatch(_SECRET_PARAMETER, name) and value != PLACEHOLDER:
                raise InputError(
                    f"The address holds a secret as {name}, which would be stored. {advice}; "
                    f"then write {name}={PLACEHOLDER} in the address."
                )
        if PLACEHOLDER in self.written and not self.token_env:
            raise InputError(f"The address needs a token for {PLACEHOLDER}. {advice}.")

    @property
    def token(self) -> str:
        """The token, or nothing if the address needs none."""
        if not self.token_env:
            return ""
        token = os.environ.get(self.token_env, "").strip().removeprefix("Bearer ")
        if not re.fullmatch(r"[ -~]+", token):
            problem = "holds characters that no token has" if token else "is not set"
            raise InputError(f"the environment variable {self.token_env} {problem}")
        return token

    @property
    def url(self) -> str:
        """The address with any token in its place. Never show or store it."""
        return self.written.replace(PLACEHOLDER, quote(self.token, safe=""))

    @property
    def bearer(self) -> str:
        """The token to send as a header, unless the address carries it."""
        return "" if PLACEHOLDER in self.written else self.token
