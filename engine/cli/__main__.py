"""`python -m engine.cli` is the `frachiv` command in a checkout."""

import sys

from . import main

sys.exit(main())
