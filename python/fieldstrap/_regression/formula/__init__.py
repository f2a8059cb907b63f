"""A formula's text, the table that it reads, and its columns."""
