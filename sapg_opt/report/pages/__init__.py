"""Results as text, pages and folders."""
