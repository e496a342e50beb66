"""Issuing: review, snapshot, PDF, signature and verification."""

import warnings

# pyHanko warns on import of a key type that Etalon never signs with.
warnings.filterwarnings("ignore", "DSA is deprecated", module="pyhanko")
