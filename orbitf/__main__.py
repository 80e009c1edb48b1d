"""``python -m orbitf``."""

from orbitf._cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
