"""Certificates in the REST API. They are only read here."""
