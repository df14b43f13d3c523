import sys

from espemg.cli.main import main

sys.exit(main())
