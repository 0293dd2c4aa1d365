"""`make bench`. It fails if a figure is past its limit."""

import argparse
import sys

from benchmarks import (
    against_peers,
    assembly,
    competing,
    effects,
    exposure,
    growth,
    imputation,
    intervals,
    paths,
    ties,
    validation,
    waiting,
)

PARTS = {
    "peers": against_peers.races,
    "paths": paths.paths,
    "ee": growth.estimating_equations,
    "likelihoods": growth.likelihoods,
    "kernel": growth.kernel,
    "linear": growth.linear,
    "studies": growth.studies,
    "effects": effects.effects,
    "checks": effects.checks,
    "imputation": imputation.imputation,
    "competing": competing.competing,
    "exposure": exposure.exposure,
    "validation": validation.validation,
    "intervals": intervals.intervals,
    "ties": ties.ties,
    "reading": waiting.reading,
    "assembly": assembly.assembly,
    "workflow": waiting.workflow,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, nargs="+", default=PARTS)
    met = [limit for part in parser.parse_args().only for limit in PARTS[part]()]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
