"""The processes that do the mathematics, and their limits on time and memory.

A FLINT call cannot be interrupted, but a process can be ended and started again. Start with
`process.py` for one worker, and `checks.py` for many claims shared between several. A run stays in
the caller's process, and `watch.py` holds it to its limits.
"""
