"""Lets `python -m jaxpattern` stand in for the `jaxpattern` command."""

from jaxpattern.cli import main

if __name__ == "__main__":
    main(prog_name="jaxpattern")
