"""``python -m kalman_arrays`` is the ``kalman-arrays`` command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
