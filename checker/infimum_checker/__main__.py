"""`python -m infimum_checker PROBLEM.json CERTIFICATE` runs nothing but this package."""

import argparse
import sys
from pathlib import Path

from infimum_checker import RejectedError, UnreadableError, check


def main() -> int:
    parser = argparse.ArgumentParser("infimum_checker", description="Checks a certificate.")
    parser.add_argument("problem", type=Path, help="the problem, in JSON")
    parser.add_argument("certificate", type=Path)
    paths = parser.parse_args()
    try:
        with paths.certificate.open("rb") as certificate:
            print(check(paths.problem.read_bytes(), certificate))
    except RejectedError as error:
        print(f"Rejected: {error}", file=sys.stderr)
        return 1
    except (UnreadableError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    return 0


sys.exit(main())
