"""The ledger: a hash chain over all final records, and the triggers that guard them."""
