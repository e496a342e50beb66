"""E-mail to a customer about a certificate."""
