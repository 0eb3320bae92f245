"""Chaos: jobs of every kind with known answers, while the parts are killed and frozen"""

import contextlib
import itertools
import random
import signal
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import httpx
import psutil

import infimum
from benchmarks.measuring import header, row
from tests.support.problems import CAMEL, CAMEL_OPTIMUM, assert_solves_slow, encloses, lasting
from tests.support.servers import Server

FAULTS, SEED, CLIENTS = 300, 1, 4
PARTS = ("api", "worker", "child", "valkey")
SIGNALS = (signal.SIGKILL, signal.SIGTERM, signal.SIGSTOP)
_MEAN_PAUSE, _LONGEST_FREEZE, _SECONDS_TO_RECOVER = 0.8, 4.0, 120
_OPTIONS = ("--workers", "2", "--lease-seconds", "2", "--checkpoint-seconds", "0.3")

Json = dict[str, Any]


class Job(NamedTuple):
    route: str
    request: Json
    is_right: Callable[[Json], bool]


def _solves_slow(result: Json) -> bool:
    with contextlib.suppress(AssertionError):
        assert_solves_slow(result)
        return True
    return False


def _proves(optimum: Any) -> Callable[[Json], bool]:
    return lambda result: result["status"] == "optimal" and encloses(result["objective"], optimum)


def known_jobs() -> list[Job]:
    """Answers come from the formulas, or else from an undisturbed run in this process."""
    polygons, chain = {"generator": {"columns": 6, "rows": 6}}, {"chain": 5}
    study = {"dimension": 3, "epsilon": 0.1}
    value, energy = infimum.locate(polygons).value, infimum.conform(chain).energy
    counts = infimum.study_simplex(study).model_dump(mode="json", exclude={"metrics"})
    assert energy
    bowl = {"variables": {"x": [-1, 2], "y": [-1, 2]}, "minimize": "(x - 0.5)^2 + y^2 + 3"}
    blend = {
        "variables": {"w": {"size": 4}},
        "minimize": "sum(w[i]^2 for i in 1..4)",
        "domain": {"simplex": ["w"]},
    }
    disc = {**bowl, "minimize": "-x", "constraints": ["x^2 + y^2 <= 1"]}
    return [
        Job("solves", {"problem": CAMEL}, _proves(CAMEL_OPTIMUM)),
        Job("solves", {"problem": disc}, _proves(-1)),
        Job("solves", {"problem": blend, "settings": {"method": "simplicial"}}, _proves(0.25)),
        Job("solves", {"problem": lasting(1)}, _solves_slow),
        Job("solves", {"problem": lasting(2), "settings": {"workers": 2}}, _solves_slow),
        Job(
            "solves",
            {"problem": bowl, "settings": {"method": "alspg"}},
            lambda result: abs(result["value"] - 3) < 1e-9,
        ),
        Job("locations", polygons, lambda result: result["value"] == value),
        Job(
            "conformations",
            chain,
            lambda result: (
                result["status"] == "optimal"
                and result["energy"]["lower"] <= energy.upper
                and energy.lower <= result["energy"]["upper"]
            ),
        ),
        Job("simplex-studies", study, lambda result: counts.items() <= result.items()),
    ]


class Chaos:
    def __init__(self, server: Server) -> None:
        self._server, self._jobs = server, known_jobs()
        self._numbers = itertools.count()
        self._calm_since: float | None = None

    def disturb(self, faults: int, seed: int) -> None:
        rng, thaws = random.Random(seed), []
        try:
            for _ in range(faults):
                time.sleep(rng.uniform(0, 2 * _MEAN_PAUSE))
                part, number, choice = rng.choice(PARTS), rng.choice(SIGNALS), rng.random()
                freeze, victim = rng.uniform(0, _LONGEST_FREEZE), self._hit(part, number, choice)
                if number == signal.SIGSTOP:
                    thaws.append(threading.Timer(freeze, _signal, [victim, signal.SIGCONT]))
                    thaws[-1].start()
        finally:
            for thaw in thaws:
                thaw.join()
            self._calm_since = time.monotonic()

    def _hit(self, part: str, number: int, choice: float) -> psutil.Process:
        """Waits until there is such a part, so that every fault lands."""
        deadline = time.monotonic() + _SECONDS_TO_RECOVER
        while time.monotonic() < deadline:
            victims = self._server.parts(part)
            if victims and _signal(victim := victims[int(choice * len(victims))], number):
                return victim
            time.sleep(0.05)
        raise TimeoutError(f"no {part} came back")

    def keep_submitting(self) -> Counter[str]:
        outcomes: Counter[str] = Counter()
        while self._calm_since is None:
            number = next(self._numbers)
            try:
                outcomes[
                    self._see_through(self._jobs[number % len(self._jobs)], number, outcomes)
                ] += 1
            except TimeoutError:
                outcomes["stuck"] += 1
        return outcomes

    def _see_through(self, job: Job, number: int, outcomes: Counter[str]) -> str:
        key = {"Idempotency-Key": str(number)}
        place = self._ask("POST", f"/v1/{job.route}", json=job.request, headers=key).headers[
            "Location"
        ]
        while (reply := self._ask("GET", place, params={"wait": 2})).status_code == 200:
            state = reply.json()["state"]
            if state == "succeeded":
                result = self._ask("GET", f"{place}/result").json()
                return "right" if job.is_right(result) else "wrong"
            if state == "failed" and "its worker died" in reply.json()["error"]:
                outcomes["resumed"] += 1
                self._ask("POST", f"{place}/resume")
            elif state not in ("queued", "running"):
                break
        return "lost"

    def _ask(self, method: str, place: str, **details: Any) -> httpx.Response:
        while not self._calm_since or time.monotonic() < self._calm_since + _SECONDS_TO_RECOVER:
            with contextlib.suppress(httpx.TransportError):
                reply = self._server.http.request(method, place, timeout=20, **details)
                assert reply.status_code != 500 or self._was_cut_off(reply), reply.text
                if reply.status_code < 500:
                    return reply
            time.sleep(0.2)
        raise TimeoutError

    @staticmethod
    def _was_cut_off(reply: httpx.Response) -> bool:
        """By uvicorn, when a stopping API has waited long enough for a frozen Valkey."""
        return "json" not in reply.headers["content-type"]


def _signal(process: psutil.Process, number: int) -> bool:
    with contextlib.suppress(psutil.NoSuchProcess):
        process.send_signal(number)
        return True
    return False


def run_chaos(folder: Path, faults: int, seed: int) -> Counter[str]:
    with Server(folder, *_OPTIONS) as server, ThreadPoolExecutor(CLIENTS) as clients:
        chaos = Chaos(server)
        streams = [clients.submit(chaos.keep_submitting) for _ in range(CLIENTS)]
        chaos.disturb(faults, seed)
        return sum((stream.result() for stream in streams), Counter())


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        outcomes = run_chaos(Path(folder), FAULTS, SEED)
    header("Faults", "Right", "Lost", "Stuck", "Wrong", "Resumed after five deaths")
    row(FAULTS, *(outcomes[name] for name in ("right", "lost", "stuck", "wrong", "resumed")))
