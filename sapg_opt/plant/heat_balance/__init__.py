"""The heat-balance diagram before any solve: its checks, and a typical one."""
