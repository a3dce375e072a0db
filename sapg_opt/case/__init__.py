"""Read and check case files."""
