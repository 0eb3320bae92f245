"""Making, checking and altering certificates."""

import gzip
import io
import json

import infimum
from infimum_checker import check


def certified(problem, **settings):
    settings = {"threads": 1, "find": "value", "time_limit": 60, "certificate": True} | settings
    return infimum.solve(problem, settings)


def verdict_of(problem, data):
    return check(json.dumps(problem).encode(), io.BytesIO(data))


def records_of(data):
    return [json.loads(line) for line in gzip.decompress(data).splitlines()]


def packed(records):
    return gzip.compress("".join(json.dumps(each) + "\n" for each in records).encode(), 1)


def confirmed_ends(problem, result):
    """Of the objective, by the checker."""
    verdict = verdict_of(problem, result.certificate_data)
    ends = float(verdict.least), float(verdict.most)
    return (-ends[1], -ends[0]) if verdict.is_maximizing else ends
