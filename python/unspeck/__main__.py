"""`python -m unspeck`."""

from unspeck.cli import main

if __name__ == "__main__":
    main(prog_name="unspeck")
