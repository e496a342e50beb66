import sys

from bench_agent.cli import main

sys.exit(main())
