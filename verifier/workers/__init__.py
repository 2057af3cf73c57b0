"""Worker processes, which give every task a time and a memory limit."""
