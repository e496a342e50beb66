"""Editing a procedure's text through forms, with a trial budget beside them."""
