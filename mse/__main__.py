import sys
from pathlib import Path

from mse.cli.main import main

if __name__ == "__main__":
    # `python -m` looks in the working directory first, where a procedures.py would hide ours.
    if Path(sys.path[0]) == Path.cwd():
        sys.path.append(sys.path.pop(0))
    sys.exit(main())
