"""Tables into the register, and out of it."""
