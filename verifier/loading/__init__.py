"""From files, folders and catalogue ids to cases, with their includes merged.

It joins `parsing` with the tables that each kind of claim reads for itself. Start with `cases.py`.
"""
