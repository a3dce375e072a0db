"""The year commands as Python functions, their result and its folder."""
