"""The known-answer cases that ship with Etalon, and the report of running them."""
