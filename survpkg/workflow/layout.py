"""Where the Snakefile and the example project are, and where the artifacts go."""

from pathlib import Path

from survpkg.basics.fingerprint import PACKAGE

# A wheel carries the Snakefile and the examples inside the package. In a checkout they stand beside it.
ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parent
SNAKEFILE = ROOT / "Snakefile"
JOB_SCRIPT = ROOT / "workflow/scripts/job.py"

EXAMPLE_FILES = (
    "config/config.yaml",
    "config/README.md",
    *(f"config/{name}.yaml" for name in ("colon", "dlbcl", "flchain", "hepatomegaly", "rotterdam")),
    *sorted(f"config/simulations/{file.name}" for file in (ROOT / "config/simulations").glob("*.yaml")),
    "resources/README.md",
    *(
        f"resources/{name}.csv"
        for name in ("colon", "flchain", "gbsg", "hepatomegaly", "pbc", "pbc_export", "rotterdam", "veteran")
    ),
)


RESULTS = Path("results")
REPORT, FINDINGS = "results/report.html", "results/findings.txt"
MANUSCRIPT = "results/manuscript/manuscript.docx"
FIGURES = Path("results/manuscript/figures")
# The report writes these into the folder of each analysis that can be exported.
EXPORTS = ("model.json", "calculator.html")
SNAKEMAKE_LOG = "logs/snakemake.out"


def in_dataset(name: str) -> str:
    return "results/datasets/{dataset}/" + name


def in_analysis(name: str) -> str:
    return "results/analyses/{analysis}/" + name


def exports_of(analysis: str) -> list[Path]:
    return [Path(in_analysis(name).format(analysis=analysis)) for name in EXPORTS]


def in_simulation(name: str) -> str:
    return "results/simulations/{simulation}/" + name
