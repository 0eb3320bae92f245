"""A process of `release.py`. It solves each line's problem some times, and prints the seconds."""

import json
import sys
import time
from pathlib import Path

import infimum

assert Path(infimum.__file__).is_relative_to(sys.argv[1])
for line in sys.stdin:
    problem, settings, repeats = json.loads(line)
    times = []
    for _ in range(repeats):
        began = time.process_time()
        result = infimum.solve(problem, settings)
        times.append(time.process_time() - began)
        assert result.status == "optimal"
    print(json.dumps(times), flush=True)
