"""Examining the certificates that relied on something which turned out wrong (ISO/IEC 17025, 7.10)."""
