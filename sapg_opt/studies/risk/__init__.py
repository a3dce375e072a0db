"""``study --risk``: one design under what a lender is unsure of."""
