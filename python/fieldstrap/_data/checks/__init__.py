"""Functions of a finished reading that return diagnostics, and never change it. A new check goes here."""
