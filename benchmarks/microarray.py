"""How much screening on all the rows flatters a held-out test, on the lymphoma data of config/dlbcl.yaml."""

from pathlib import Path

import pandas as pd
import yaml

import survpkg
from survpkg.reading.survset import read_survset

CONFIG = Path(__file__).parent.parent / "config/dlbcl.yaml"
SEEDS = range(1, 41)


def main() -> None:
    frame, rows = read_survset("DLBCL").frame, []
    for name, analysis in yaml.safe_load(CONFIG.read_text())["analyses"].items():
        settings = {"time": "time", "event": "event"} | analysis
        del settings["dataset"]
        best = list(survpkg.fit(frame, **settings).screening.query("kept")["covariate"])
        for screened_on, changes in {"training rows": {}, "all rows": {"covariates": best}}.items():
            for seed in SEEDS:
                validation = survpkg.fit(frame, **settings | changes, seed=seed).validation
                measures = validation.drop_duplicates("measure").set_index("measure")["value"]
                scores = {"genes": measures["terms"], "concordance": measures["concordance"]}
                scores["p below 0.05"] = measures["log_rank_p"] < 0.05
                rows.append({"analysis": name, "screened on": screened_on, **scores})
    print(pd.DataFrame(rows).groupby(["analysis", "screened on"]).agg(["mean", "sem"]).round(3).to_string())


if __name__ == "__main__":
    main()
