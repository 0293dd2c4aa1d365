"""The program of every process that runs jobs. Its arguments are the folders that hold survpkg."""

import sys

# A conda environment has the libraries alone, and they come first.
sys.path += sys.argv[2:]

from survpkg.workflow.worker import main

main(sys.argv[1])
