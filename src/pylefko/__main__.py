"""`python -m pylefko` is the command `pylefko`."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
