"""What numba compiles for the usual fits, in a process that starts with an empty cache."""

import json
import os
import subprocess
import sys

import pytest

from tests.support import ROOT

SCRIPT = """
import gc, json
from numba.core.dispatcher import Dispatcher
import survpkg
from tests.support import fit_veteran

def signatures():
    functions = [each for each in gc.get_objects() if isinstance(each, Dispatcher) and each.signatures]
    return {f"{each.__module__}.{each.__name__}": len(each.signatures) for each in functions
            if each.__module__.startswith("survpkg.")}

veteran = survpkg.read_table("resources/veteran.csv")
fit_veteran(veteran, penalty="none")
after_cox = signatures()
fit_veteran(veteran, error="po", penalty="none")
fit_veteran(veteran, error="po", penalty="none", ties="efron")
fit_veteran(veteran, error="po", penalty="none", smooth=[{"of": "age", "basis": "kernel"}])
fit_veteran(veteran, error="po", penalty="none", estimator="marginal")
print(json.dumps([after_cox, signatures()]))
"""


@pytest.fixture(scope="module")
def signatures(tmp_path_factory):
    """How many signatures each compiled function has after a Cox fit, and after all the fits."""
    # The signatures don't depend on the optimiser, which takes much of the time.
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path_factory.mktemp("cache")), "NUMBA_OPT": "0"}
    return json.loads(subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=ROOT, env=environment))


@pytest.mark.slow
def test_a_cox_fit_compiles_nothing_for_the_other_error_families(signatures):
    after_cox, after_all = signatures
    assert "survpkg.estimators.transformation.hazards.hazards_at" in after_all.keys() - after_cox.keys()


@pytest.mark.slow
def test_no_function_is_compiled_twice(signatures):
    """The usual cause is a constant argument, or a counter that starts at 0 and not at `ZERO`.

    The sweeps that take Efron's factors are compiled once with them and once without, on purpose.
    """
    _, after_all = signatures
    assert after_all
    twice = {
        name.removeprefix("survpkg.estimators.transformation."): count
        for name, count in after_all.items()
        if count > 1
    }
    with_ties = [
        "sweep._sweep",
        "sweep._find_panel",
        "integrals._sweep",
        "integrals._gather",
        "stretches._sweep",
    ]
    assert twice == dict.fromkeys(with_ties, 2)
