"""The coal unit as a price taker: its rules, its map by firing, and its accounts."""
