"""The product against papers and peers."""
