"""The Python interface: it reads the arguments, gives the work to a worker, and wraps the answer.

Start with `schemes.py`. `Scheme` gets its other methods from the four `scheme_*.py`, by subject,
and `batches.py` checks many cases at once. Only the names that `verifier` exports are public.
"""
