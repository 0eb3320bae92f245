"""Who is asking, and whether they may."""

import ipaddress
import math
from typing import Annotated, NamedTuple
from urllib.parse import urlsplit

from fastapi import Depends, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.security import APIKeyHeader, HTTPAuthorizationCredentials, HTTPBearer

from infimum.model.errors import quoted
from infimum_api.policy import Caps, Policy
from infimum_api.service import TheService

_BEARER = HTTPBearer(
    auto_error=False, scheme_name="bearer", description="An API key, if the server has any."
)
_HEADER = APIKeyHeader(
    name="X-API-Key", auto_error=False, scheme_name="header", description="The same key."
)


class Caller(NamedTuple):
    tenant: str
    caps: Caps


async def _caller(
    request: Request,
    service: TheService,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)],
    header: Annotated[str | None, Depends(_HEADER)],
) -> Caller:
    policy, caller = service.policy, Caller("", service.policy.caps)
    if policy.tenants:
        key = header or (bearer.credentials if bearer else "")
        if not (tenant := policy.tenant_with(key)):
            fault = "this API key is not known" if key else "this server needs an API key"
            detail = f"{fault}; send one as 'Authorization: Bearer KEY'"
            raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})
        caller = Caller(tenant.name, tenant.caps)
    else:
        _refuse_other_sites(request, policy)
    if rate := caller.caps.requests_per_minute:
        wait = await run_in_threadpool(service.store.seconds_until_allowed, caller.tenant, rate)
        if wait:
            detail = f"your cap is {rate:,} requests a minute"
            raise HTTPException(429, detail, {"Retry-After": str(math.ceil(wait))})
    return caller


TheCaller = Annotated[Caller, Depends(_caller)]


def _refuse_other_sites(request: Request, policy: Policy) -> None:
    """With no key to lack, a page on any site could otherwise use its visitor's server."""
    host = request.headers.get("host", "")
    if _is_from_another_site(request, policy.origins):
        raise HTTPException(403, "a page on another site cannot use a server that has no API keys")
    if not _is_ours(host, policy.hosts):
        detail = f"the host {quoted(host)} is not among --allowed-hosts, and there are no API keys"
        raise HTTPException(403, detail)


def _is_from_another_site(request: Request, origins: list[str]) -> bool:
    """A proxy may rewrite `Host`. A page can set neither `Sec-Fetch-Site` nor, across sites and
    without our consent, `X-Forwarded-Host`."""
    headers = request.headers
    site, origin = headers.get("sec-fetch-site", "none"), headers.get("origin")
    if site != "none" or origin is None:
        return site not in ("none", "same-origin")
    own = headers.get("host", ""), headers.get("x-forwarded-host", "").split(",")[0].strip()
    authority = origin.partition("://")[2].lower()
    return not authority or authority not in (*map(str.lower, own), *origins)


def _is_ours(host: str, hosts: list[str]) -> bool:
    """A site can point its own name at us, but it cannot own an address or `localhost`."""
    try:
        name = urlsplit(f"//{host}").hostname or "localhost"
        return name in ("localhost", *hosts) or bool(ipaddress.ip_address(name))
    except ValueError:
        return False
