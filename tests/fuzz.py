"""Solves random models and checks each result, for as long as one likes."""

import argparse
import itertools
import json
import sys
import time
import traceback
import warnings
from collections import Counter

from infimum.methods.warming import warm_up
from tests.support import differential


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("--first", type=int, help="the first seed; by default, from the clock")
    parser.add_argument("--models", type=int, help="how many; by default, until Ctrl-C")
    parser.add_argument("--settings", type=json.loads, help="as JSON; by default, a random choice")
    options = parser.parse_args()
    first = int(time.time()) * 1_000 if options.first is None else options.first
    warm_up("sparse")
    warnings.simplefilter("error")
    endings = Counter()
    try:
        for seed in itertools.islice(itertools.count(first), options.models):
            endings[_ending(seed, options.settings)] += 1
            if endings.total() % 1_000 == 0:
                print(f"{endings.total():,} models, {endings['WRONG']} wrong", flush=True)
    except KeyboardInterrupt:
        pass
    print(f"{endings.total():,} models from seed {first}: {dict(endings.most_common())}")
    return 1 if endings["WRONG"] else 0


def _ending(seed, overrides):
    try:
        return differential.check(seed, overrides)
    except Exception:
        kind, case, settings = differential.make(seed, overrides)
        print(f"seed {seed}, {kind}: {json.dumps({'problem': case.problem, 'settings': settings})}")
        print(traceback.format_exc(limit=-2), flush=True)
        return "WRONG"


if __name__ == "__main__":
    sys.exit(main())
