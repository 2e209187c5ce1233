import sys

from neo_opt.cli import main

sys.exit(main())
