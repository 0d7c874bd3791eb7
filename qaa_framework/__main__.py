"""Runs the command line as ``python -m qaa_framework``."""

from qaa_framework.cli import main

if __name__ == "__main__":
    main(prog_name="qaa")
