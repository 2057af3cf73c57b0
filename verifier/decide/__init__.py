"""Whether an expression vanishes wherever some equations and inequalities hold.

Every claim comes down to this. Exact algebra gives the proofs, and ball arithmetic at certified
points the counterexamples. Where neither is found, sampling gives a `numeric` verdict or none. A
second opinion (`cross_check.py`) tries to break each proof without the exact engine. Start with
`question.py`, and then `single_goal.py`.
"""
