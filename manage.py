#!/usr/bin/env python
"""The `etalon` command, for a checkout."""

from labsite.cli import main

if __name__ == "__main__":
    main()
