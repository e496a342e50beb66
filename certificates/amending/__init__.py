"""Amending or withdrawing an issued certificate."""
