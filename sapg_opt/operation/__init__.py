"""A year's rules, tanks and ledger, and running it by rule."""
