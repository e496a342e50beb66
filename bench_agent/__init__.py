"""The bench agent: does the server's runs on real or simulated instruments."""
