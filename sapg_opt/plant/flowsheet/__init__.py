"""Assemble the IDAES flowsheet from a case, and compile it."""
