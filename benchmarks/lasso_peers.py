"""Times adelie's Cox LASSO, as lasso_peers.R does glmnet's. It runs in its own environment.

Usage: python lasso_peers.py FOLDER ROWS
"""

import sys
import time
from pathlib import Path

import adelie
import numpy as np


def main() -> None:
    folder, rows = Path(sys.argv[1]), int(sys.argv[2])
    data, lambdas = np.fromfile(folder / "data").reshape(-1, rows).T, np.fromfile(folder / "lambdas")
    matrix = data[:, 2:]
    print("ready", flush=True)
    for _ in sys.stdin:
        start, scale = time.perf_counter(), matrix.std(axis=0)
        path = adelie.grpnet(
            np.asfortranarray((matrix - matrix.mean(axis=0)) / scale),
            adelie.glm.cox(np.zeros(rows), data[:, 0], data[:, 1], tie_method="breslow"),
            lmda_path=lambdas,
            intercept=False,
            early_exit=False,
            progress_bar=False,
        )
        print(time.perf_counter() - start, flush=True)
    print(np.nan, *np.column_stack([path.lmdas, path.betas.toarray() / scale]).ravel())


if __name__ == "__main__":
    main()
