"""What each provider says of its own files."""
