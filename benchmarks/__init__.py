"""Measurements of speed. They are run by hand, and are no part of the product."""
