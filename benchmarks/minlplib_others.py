"""The same on the MINLPLib models that nothing was tuned on"""

from benchmarks.minlplib_wide import compare


def main() -> None:
    compare("no")
