"""`python -m wdsstudy` is the `wdsstudy` command."""

import sys

from wdsstudy.cli import main

if __name__ == "__main__":
    sys.exit(main())
