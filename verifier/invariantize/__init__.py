"""Turning a standard scheme into one that keeps a Lie group, by a moving frame.

`requirements.py` says what the result must keep, and `normal_form.py` prepares the scheme.
`cross_section.py` chooses the frame, and `candidates.py` imposes the scheme in it. Nothing there is
trusted: `validation.py` reads each candidate back as a case file and decides its claims. Start with
`candidates.py`.
"""
