"""How far an answer can be from the best. Only `outer` asks, and the search does not need it."""
