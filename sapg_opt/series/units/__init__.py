"""Units as headings spell them, and their conversion."""
