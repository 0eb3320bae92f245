"""Solves that stop, save a checkpoint, and go on from it."""

import infimum
from infimum.jobs.engine import Saving, run
from infimum.language.builder import build_model
from infimum.runtime.snapshot import Snapshot
from infimum.solving import plan_search


def plan(problem, **settings):
    return plan_search(
        build_model(infimum.Problem.parse(problem)), infimum.Settings.parse(settings)
    )


def leg(planned, previous=None):
    restored = previous and Snapshot.from_bytes(previous.checkpoint.to_bytes())
    return run(planned, saving=Saving(restored, lambda make: None))


def in_legs(problem, nodes, most_legs=200, **settings):
    results = [leg(plan(problem, node_limit=nodes, **settings))]
    while results[-1].checkpoint and len(results) < most_legs:
        limit = results[-1].metrics.nodes + nodes
        results.append(leg(plan(problem, node_limit=limit, **settings), results[-1]))
    return results
