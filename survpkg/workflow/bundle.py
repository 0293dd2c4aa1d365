"""Where the Snakefile and the example project are."""

from survpkg.basics.fingerprint import PACKAGE

# A wheel carries them inside the package. In a checkout they stand beside it.
ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parent
SNAKEFILE = ROOT / "Snakefile"
JOB_SCRIPT = ROOT / "workflow/scripts/job.py"

EXAMPLE_FILES = (
    "config/config.yaml",
    "config/README.md",
    "config/dlbcl.yaml",
    *sorted(f"config/simulations/{file.name}" for file in (ROOT / "config/simulations").glob("*.yaml")),
    "resources/README.md",
    "resources/pbc.csv",
    "resources/veteran.csv",
)
