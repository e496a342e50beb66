"""Jobs over REST, for a lab's other systems. `jobs.api` is the bench's protocol."""
