"""What a result rests on that its reader might not expect."""
