"""python -m permcov_formula"""

from .cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
