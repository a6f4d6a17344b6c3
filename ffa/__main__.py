"""`python -m ffa` is the `ffa` command."""

import sys

from ffa.cli.main import main

sys.exit(main())
