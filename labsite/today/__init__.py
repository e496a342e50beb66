"""What the start page tells each role."""
