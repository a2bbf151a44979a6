"""`python -m esd_planner` is `esd-planner`."""

import sys

from esd_planner.cli.main import main

sys.exit(main())
