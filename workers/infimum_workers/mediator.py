"""A member's link to the mediator, which is the script `lua/mediate.lua`."""

import json

from infimum.jobs.distribution import DismissedError, Reply, Report
from infimum.metrics import Metrics
from infimum.runtime.snapshot import Snapshot
from infimum_workers.heartbeat import Heartbeat


class MediatorLink:
    def __init__(self, heartbeat: Heartbeat, workers: int) -> None:
        self._heartbeat, self._workers, self._serial = heartbeat, workers, 0

    def __call__(self, report: Report) -> Reply:
        heartbeat = self._heartbeat
        self._serial += 1
        if report.order == "invite":
            heartbeat.helpers_wanted = self._workers - 1
        snapshots = [
            *(("gift", snapshot) for snapshot in report.gifts),
            *(("return", snapshot) for snapshot in report.returns),
            *([("snapshot", report.snapshot)] if report.snapshot else []),
        ]
        plain = ("work", "held", "capacity", "is_idle", "holds_nothing", "order")
        summary = {name: getattr(report, name) for name in plain} | {
            "serial": self._serial,
            "nodes": report.metrics.nodes,
            "lower": repr(report.lower),
            "best": repr(report.known_best),
            "has_snapshot": report.snapshot is not None,
            "parcels": [
                {"kind": kind, "lower": repr(each.facts["lower"])} for kind, each in snapshots
            ],
        }
        arguments: tuple[str | bytes, ...] = (
            json.dumps(summary),
            json.dumps(report.incumbent) if report.incumbent else "",
            report.metrics.model_dump_json(),
            *(snapshot.to_bytes() for _, snapshot in snapshots),
        )
        answer = heartbeat.persist(lambda: heartbeat.claims.mediate(heartbeat.claim, *arguments))
        if answer is None:
            raise DismissedError
        fields = json.loads(answer[0])
        fields["lower"], fields["hungry"] = float(fields["lower"]), list(fields["hungry"])
        fields["metrics"] = [Metrics.model_validate_json(each) for each in fields["metrics"]]
        given = [Snapshot.from_bytes(data) for data in answer[2:]]
        return Reply(snapshots=given, incumbent=json.loads(answer[1] or "null"), **fields)
