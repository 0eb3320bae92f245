"""Takes in a request's body and has it checked, without holding up other requests."""

import asyncio
import contextlib
import sys

from fastapi import HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from infimum.model.errors import InputError
from infimum.model.limits import MAX_BYTES
from infimum.model.text import TOO_MANY_BYTES
from infimum_api import checking
from infimum_api.checking import Purpose, Submission, Verdict
from infimum_api.uploads import read_form

# Python's threads share one core, so anything larger or slower gets a process of its own.
_BYTES_FOR_A_THREAD = 2**16
_SECONDS_FOR_A_THREAD = 0.1
_SECONDS_FOR_A_PROCESS = 120
_MOST_PROCESSES = 2
_BYTES_AROUND_PARTS = 2**12


class Intake:
    def __init__(self) -> None:
        self._processes = asyncio.Semaphore(_MOST_PROCESSES)

    async def check(self, request: Request, purpose: Purpose, is_form: bool = False) -> Verdict:
        """Raises InputError unless the body passes."""
        body = await read_body(request, MAX_BYTES + _BYTES_AROUND_PARTS * is_form)
        submission = await read_form(request.headers, body) if is_form else Submission(body=body)
        return await self.judge(submission, purpose)

    async def judge(self, submission: Submission, purpose: Purpose) -> Verdict:
        verdict = None
        if submission.size <= _BYTES_FOR_A_THREAD:
            with contextlib.suppress(TimeoutError):
                verdict = await run_in_threadpool(
                    checking.check, submission, purpose, _SECONDS_FOR_A_THREAD
                )
        if verdict is None:
            async with self._processes:
                verdict = await _check_in_a_process(submission.model_dump_json().encode(), purpose)
        if verdict.faults:
            raise InputError(verdict.faults)
        return verdict


async def read_body(request: Request, most: int) -> bytes:
    too_large = HTTPException(
        413, TOO_MANY_BYTES if most >= MAX_BYTES else f"the body is over {most:,} bytes"
    )
    if int(request.headers.get("content-length", 0)) > most:
        raise too_large
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > most:
                raise too_large
    except ClientDisconnect:
        raise HTTPException(400, "the body was cut short") from None
    return bytes(body)


async def _check_in_a_process(body: bytes, purpose: Purpose) -> Verdict:
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", checking.__name__, purpose),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
    )
    try:
        output, _ = await asyncio.wait_for(process.communicate(body), _SECONDS_FOR_A_PROCESS)
    except TimeoutError:
        message = f"the model takes more than {_SECONDS_FOR_A_PROCESS} s to build"
        raise InputError.at("problem", message) from None
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()
    return Verdict.model_validate_json(output)
