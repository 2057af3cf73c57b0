"""The limits on effort that can leave a claim `undecided`, or sampled and not proved.

Each comment says what happens beyond the limit. A size is the number of nodes in a tree.
"""

# expressions/
MOST_EXPONENT_DEGREE = 500  # undecided whether an exponent in the indices is whole
MOST_EXPONENT_TEST_POINTS = 50_000  # the same, by the points that it takes to tell

# exact/: a proof is lost, and sampling has its turn
MOST_RING_CAPACITY = 4096  # no larger ring is tried
MOST_TERM_PRODUCTS = 4_000_000  # two polynomials are not multiplied
MOST_NESTED_ZERO_PIVOTS = 4  # a branch is not split, and its equations stay unsolved
MOST_DIVISOR_SIZE = 400  # a goal is not divided by such an equation
MOST_TERMS_DIVIDED = 200_000  # a goal is not divided by its equations any further
MOST_SIGN_SPLITS = 6  # the sides of further kinks are not gone through
MOST_REMAINDER_TERMS = 5_000  # a remainder is not handed on to sampling
MOST_FLAT_REGION_CASES = 2**8  # it stays unknown where a formula with kinks is 0
MOST_RECURRENCE_ORDER = 10  # no closed form is found for a flow
MOST_RECURRENCE_SIZE = 3_000  # the same, by the size of a derivative
MOST_SIGNED_SUM_TERMS = 500  # the evident sign of a sum is not recorded
MOST_TERMS_OUTSIDE_AN_ATOM = 5  # in a large formula, a sum becomes an atom
MOST_TERMS_MULTIPLIED_OUT = 4_000  # such atoms are not multiplied out again
MOST_TERMS_COMPARED = 10_000  # relations between such atoms are no longer sought
MOST_DEFINITE_DEGREE = 64  # a polynomial is not searched for real roots
MOST_DEFINITE_TERMS = 100  # a polynomial is not tested for keeping one sign
MOST_TERMS_COMPARED_IN_SIGN = 400  # a sign is not read off the terms
MOST_RADICAL_TERMS = 60  # factors that roots hide are not sought
MOST_RADICAL_DEGREE = 12  # the same, by the degree of a root
MOST_NORM_PRODUCTS = 5_000  # a root is not eliminated by a resultant
MOST_POWER_OF_AN_ATOM = 1_000  # two exponentials or roots count as unrelated
MOST_PARITY_DEGREE = 8  # (-1)^p is not reduced by the parities of the indices
MOST_ANGLE_MULTIPLE = 60  # two angles count as unrelated
MOST_SEPARATION_BITS = 200_000  # an algebraic number is not shown to be 0

# numeric/: a point or a value is not found
MOST_EXACT_POWER_BITS = 60_000  # a power becomes a ball, which cannot show an exact 0
MOST_ARGUMENT_BITS = 40_000  # mpmath gives exp, sin and the like no value
MOST_INTEGRATION_STEPS = 48  # a flow is not followed to its end
MOST_NEWTON_UNKNOWNS = 40  # coupled equations are not solved together
MOST_NEWTON_FAILURES = 6  # the same, for the rest of one search
MOST_TAYLOR_TERM_SIZE = 2_000  # the series of a function with an equation is cut off

# lattice/
MOST_SWITCHES_AT_AN_EDGE = 4  # an end of the lattice is taken to have rows of its own
MOST_ROWS_SET_APART = 48  # a switch on the index counts as lying in the middle of the range
MOST_GHOSTS_TOGETHER = 12  # ghosts that give one another are values like any other
MOST_VALUES_WRITTEN_OUT = 400  # further stages at an end count as implicit
MOST_DIFFERENTIATED_ROWS = 400  # undecided: the derivatives in a goal reach too far

# decide/
MOST_POINTS_AT_AN_END = 1_200  # undecided: no witness is sought on so large a part of a lattice
MOST_BRANCHES = 128  # further components of the solutions are not examined
MOST_PRECISION_BITS = 400_000  # a value cannot be told from 0
MOST_SATURATION_BITS = 16_000  # erf or tanh cannot be told from its limit
MOST_SAMPLED_OCTAVES = 48  # larger and smaller values are not sampled
MOST_WITNESS_OCTAVES = 2_000  # no wider solution is sought at the size of a witness
MOST_LINEAR_INEQUALITIES = 120  # an empty side of a kink is not seen to be empty
MOST_PROBES = 32  # the cross-check builds no more points for a goal
MOST_KINK_PROBES = 120  # further kinks and edges are not probed
MOST_GUARD_BITS = 20_000  # no more precision is added against cancellation

# symmetry/
MOST_RANK_CASES = 200  # the number of invariants is undecided
MOST_CONDITIONALS_BESIDE_A_JUMP = 4  # the two sides of a jump are not compared
MOST_L_HOPITAL_STEPS = 3  # the limit at a jump is not found
MOST_CASES_OF_A_MODULUS = 2**3  # a modulus with kinks inside stays unexamined
MOST_ROWS_WITH_STAGES = 100  # the implicit stages of a solution are not eliminated
MOST_IMPLICIT_STAGE_VALUES = 5  # implicit stages are not eliminated

# limits/
MOST_SERIES_CASES = 48  # undecided: too many signs and special values
MOST_CANDIDATE_STEPS = 4  # undecided: too many parameters could be the steps
MOST_STEP_ROOT_DEGREE = 12  # no series in finer fractional powers is tried
MOST_ROW_COMBINATIONS = 24  # undecided: the first terms of the equations keep cancelling
MOST_ELIMINATION_STEPS = 80  # further differential consequences are not derived
MOST_ELIMINATION_SPLITS = 40  # the same, by the cases of vanishing pivots
MOST_UNSOLVED_CONSTRAINTS = 8  # the same, by the equations left implicit
MOST_SPREAD_BITS = 20_000  # the truncation error is not measured on such values
END_ORDERS_SHOWN = 4  # an end's error is sought no further, unless more is claimed
MOST_END_ORDERS = 24  # undecided: a higher order at an end

# stability/
MOST_SIGNS_IN_AMPLIFICATION = 6  # the sides of the kinks are not gone through
MOST_SCHUR_COHN_PRODUCTS = 4_000_000  # the conditions on the roots are not formed
MOST_RESULTANT_DEGREE = 150  # the cylindrical decomposition is given up
MOST_RESULTANT_WORK = 400_000  # the same, by the estimated cost of a resultant
MOST_PROJECTED_POLYNOMIALS = 300  # the same, by the polynomials in one variable
MOST_SIGN_PATTERNS = 2_000  # a region is not seen to be empty by the signs of its factors
MOST_CERTIFICATE_SIGNS = 600  # stability is left to the cylindrical decomposition
MOST_CERTIFICATE_CUTS = 4  # the same, by the halvings of the wave numbers
MOST_SINGLE_POINTS = 24  # where that is too large, no further points are decided alone
MOST_BOUNDARY_VARIABLES = 4  # the boundary of a cell is not decomposed
MOST_BOUNDARY_STRATA = 8  # stable points on the edge of a range are not described
MOST_CANDIDATE_EQUILIBRIA = 40  # further constant states are not tried
MOST_EQUILIBRIA = 6  # further constant states are not analysed

# conservation/: a flux or a multiplier is not found
MOST_SUMMATION_PRODUCTS = 30_000  # two sums are not multiplied out
MOST_BALANCE_SIZE = 20_000  # the explicit update is not used on a change
MOST_EXPLICIT_FORMS = 200  # further ways to solve for the new layer are not tried
MOST_COUPLED_RATES = 4  # equations that share their highest derivatives are not solved for them
MOST_LOCALLY_CHANGED_VALUES = 130  # no two solutions are compared; a third of it if nonlinear
MOST_LOGARITHM_SUMS = 27  # further sums of the logarithms of the equations are not tried
MOST_FLUX_GUESSES = 120  # a flux along a continuous variable is not sought
MOST_ANSATZ_UNKNOWNS = 2_500  # the ansatz is not set up
MOST_UNEVEN_WEIGHTS = 4  # further weights in uneven steps are left out of it
MOST_ATOMS_IN_A_TANGENT_MAP = 16  # a form is proved with its tangents for unknowns instead
MOST_INTEGRATIONS_BY_PARTS = 4  # no further terms are tried in a divergence
MOST_INTEGRAL_GUESSES = 300  # the same, by their number
MOST_SUMMED_DEGREE = 8  # a polynomial in the place is not summed
MOST_DRAWS_OF_AN_EQUATION = 24  # an equation of the ansatz is imposed at no more points
