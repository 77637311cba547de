"""`python -m directpos`."""

import sys

from directpos.cli import main

sys.exit(main())
