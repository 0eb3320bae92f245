"""What the operator allows: API keys, and caps on what each may ask for."""

import hashlib
import hmac
import json
import re
from collections.abc import Iterable
from typing import Any

from pydantic import Field, SecretStr

from infimum.language.json_text import parse_json
from infimum.language.text import decode
from infimum.model.errors import InputError
from infimum.model.schema import Schema
from infimum.settings import Real, Whole

_KEY = re.compile(r"[!-~]+")
# The settings that a cap applies to, and what null means for each.
_CAPPED = {"time_limit": "no limit", "threads": "every core", "memory_limit_mb": "", "workers": ""}


class Caps(Schema):
    """Null is no cap."""

    requests_per_minute: Whole | None = Field(None, ge=1)
    queued_jobs: Whole | None = Field(None, ge=1)
    time_limit: Real | None = Field(None, gt=0)
    threads: Whole | None = Field(None, ge=1, le=1024)
    memory_limit_mb: Real | None = Field(None, ge=1)
    workers: Whole | None = Field(None, ge=1)

    def applied_to(self, limits: dict[str, Any], asked: Iterable[str]) -> dict[str, Any]:
        """A default is lowered to its cap. What was `asked` for is refused if it is above."""
        capped = dict(limits)
        for name in _CAPPED.keys() & limits.keys():
            cap, value = getattr(self, name), limits[name]
            if cap is not None and (value is None or value > cap):
                if name in asked and (value is not None or name != "threads"):
                    shown = _CAPPED[name] if value is None else f"{value:g}"
                    raise InputError.at(name, f"{shown} is above your cap of {cap:g}")
                capped[name] = cap
        return capped


class Tenant(Schema):
    """Whoever holds a key. Jobs belong to the name, so the key itself can be replaced."""

    name: str = Field(pattern=r"^[\w.@-]{0,64}$")
    key: SecretStr
    caps: Caps = Field(default_factory=lambda: Caps())


class Policy(Schema):
    tenants: list[Tenant] = Field([])
    caps: Caps = Field(default_factory=lambda: Caps())  # for those who need no key
    hosts: list[str] = Field([])  # the names by which a server with no keys may be reached
    origins: list[str] = Field([])  # those of them, with any port, whose pages are its own
    result_seconds: float = 0
    root_path: str = ""

    def tenant_with(self, key: str) -> Tenant | None:
        """Takes the same time whichever key matches, and however nearly."""
        offered, found = _digest(key), None
        for tenant in self.tenants:
            if hmac.compare_digest(offered, _digest(tenant.key.get_secret_value())):
                found = tenant
        return found


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode(errors="replace")).digest()


def read_tenants(keys: str | None, file: bytes | None, caps: Caps) -> list[Tenant]:
    """From a list with commas, and a JSON file. A fault never repeats a key."""
    entries: dict[str, Any] = {
        _digest(key).hex()[:16]: key for key in (keys or "").replace(",", " ").split()
    }
    if file is not None:
        try:
            listed = parse_json(decode(file))
        except InputError as error:
            raise InputError.at(None, "this is not valid JSON", line=error.faults[0].line) from None
        if not isinstance(listed, dict) or not listed:
            example = json.dumps({"lab": {"key": "...", "threads": 4}})
            raise InputError.at(None, f"expected names with their keys and caps, as in {example}")
        entries |= listed
    tenants: list[Tenant] = []
    for name, entry in entries.items():
        own = dict(entry) if isinstance(entry, dict) else {"key": entry}
        key = own.pop("key", None)
        if not name or not isinstance(key, str) or not _KEY.fullmatch(key):
            raise InputError.at(
                None, f"entry {len(tenants) + 1} needs a name, and a key in ASCII with no spaces"
            )
        try:
            tenants.append(
                Tenant.parse({"name": name, "key": key, "caps": caps.model_dump() | own})
            )
        except InputError as error:
            raise error.within(f"entry {len(tenants) + 1}") from None
    if len({tenant.key.get_secret_value() for tenant in tenants}) < len(tenants):
        raise InputError.at(None, "two entries have the same key")
    return tenants
