"""Receiving a job: who brings what, what is agreed, and at which points."""
