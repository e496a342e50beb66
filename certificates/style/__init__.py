"""What a lab sets of its certificates: their numbers and their standard wording."""
