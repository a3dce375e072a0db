"""The rules, tanks and ledger of a year, and running it by rule."""
