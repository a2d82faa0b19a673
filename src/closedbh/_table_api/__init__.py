"""Whole tables: one request in, one result out. The command is a thin shell over this."""
