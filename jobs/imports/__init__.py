"""Tables into a job, and out of it."""
