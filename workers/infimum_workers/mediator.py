"""A member's link to the mediator, which is the script `lua/mediate.lua`."""

import json

from infimum.jobs.distribution import DismissedError, Reply, Report
from infimum.metrics import Metrics
from infimum.runtime.snapshot import Parcel
from infimum_workers.attendance import Attendance


class MediatorLink:
    def __init__(self, attendance: Attendance, workers: int) -> None:
        self._attendance, self._workers, self._serial = attendance, workers, 0

    def __call__(self, report: Report) -> Reply:
        attendance = self._attendance
        self._serial += 1
        if report.order == "invite":
            attendance.helpers_wanted = self._workers - 1
        parcels = [
            *(("gift", parcel) for parcel in report.gifts),
            *(("return", parcel) for parcel in report.returns),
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
                {"kind": kind, "lower": repr(each.facts["lower"])} for kind, each in parcels
            ],
        }
        arguments: tuple[str | bytes, ...] = (
            json.dumps(summary),
            json.dumps(report.incumbent) if report.incumbent else "",
            report.metrics.model_dump_json(),
            *(parcel.to_bytes() for _, parcel in parcels),
        )
        answer = attendance.persist(lambda: attendance.claims.mediate(attendance.claim, *arguments))
        if answer is None:
            raise DismissedError
        fields = json.loads(answer[0])
        fields["lower"], fields["hungry"] = float(fields["lower"]), list(fields["hungry"])
        fields["metrics"] = [Metrics.model_validate_json(each) for each in fields["metrics"]]
        given = [Parcel.from_bytes(data) for data in answer[2:]]
        return Reply(parcels=given, incumbent=json.loads(answer[1] or "null"), **fields)
