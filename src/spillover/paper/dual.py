"""A proved limit on the relaxation, and so on every IE(A, p), from any approximate solution.

Adding the triangle inequalities times any multipliers of 0 or more can only raise the objective. That
leaves constant + 2 b . u + sum_ij Q_ij v_i . v_j over unit vectors. For any y with diag(y) - Q positive
definite, this is at most

    constant + sum(y) + b' inverse(diag(y) - Q) b

The solution suggests y, and a proved eigenvalue says how far to raise it. With v_0 eliminated like this,
raising y is nearly free for the buyers whom the solution has already decided.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from spillover.model.arrays import Floats
from spillover.paper.relaxation import Program, Solution, approach
from spillover.proof.spectrum import largest_eigenvalue
from spillover.runtime.run import Run

_SIGNS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])  # of z, u_i and u_j in each inequality
_TOLERANCE = 1e-4  # of the eigenvalue; the bound loses about as much, relatively
_MARGINS = (1e-5, 1e-4, 1e-3, 1e-2)
_CLOSE_ENOUGH = 5e-4
_SOLVER_STEPS = 300
_ROUNDING_ALLOWANCE = 1 + 1e-9


def solve(program: Program, run: Run) -> tuple[Solution, float]:
    """A solution and a dual bound, once the two have met or the effort is spent."""
    bound = earlier = np.inf
    for solution, is_last in approach(program, run.part(0.7)):
        # Until it settles, the value is inflated by inequalities that are not yet kept.
        value = program.value(solution.vectors)
        if is_last or abs(value - earlier) <= _CLOSE_ENOUGH * value:
            bound = min(bound, dual_bound(program, solution, run))
            if is_last or bound <= (1 + _CLOSE_ENOUGH) * value:
                break
        earlier = value
    return solution, bound


def dual_bound(program: Program, solution: Solution, run: Run) -> float:
    """No feasible point of the program is worth more. Infinite if the run stops too soon."""
    if program.constant == 0:  # no links and no own values
        return 0.0
    if run.deadline.reached:
        return np.inf
    pairs, vectors, buyers = program.pairs, solution.vectors, program.linear.size
    on_pair, on_first, on_second = (solution.multipliers @ _SIGNS).T
    coupling = sparse.csr_array(((on_pair - pairs.data) / 2, pairs.coords), pairs.shape)
    coupling += coupling.T
    b = (
        program.linear + np.bincount(pairs.row, on_first, buyers) + np.bincount(pairs.col, on_second, buyers)
    ) / 2
    y = (vectors * (coupling @ vectors)).sum(axis=1) + b * vectors[:, 0]
    constant = program.constant + solution.multipliers.sum() + y.sum()

    # Each y rises in proportion to the buyer's stake, which also keeps the spectrum narrow.
    stakes = program.stakes
    scale = sparse.diags_array(stakes**-0.5)
    excess = sparse.csr_array(scale @ (coupling - sparse.diags_array(y)) @ scale)
    limit = max(largest_eigenvalue(excess, run, _TOLERANCE)[0], 0.0)
    best = np.inf
    for margin in _MARGINS:
        if run.deadline.reached:
            break
        raised = (limit + margin) * sparse.eye_array(buyers, format="csr") - excess
        inverse_form = _inverse_form(raised, margin, scale @ b, np.sqrt(stakes) * vectors[:, 0])
        bound = constant + (limit + margin) * stakes.sum() + inverse_form
        if not bound < best:
            break
        best = bound
    return float(best * program.unit * _ROUNDING_ALLOWANCE)


def _inverse_form(matrix: sparse.csr_array, floor: float, b: Floats, guess: Floats) -> float:
    """A limit on b' inverse(matrix) b, for eigenvalues of at least `floor`. It holds however `cg` fares."""
    x = cg(matrix, b, guess, rtol=1e-7, maxiter=_SOLVER_STEPS)[0]
    residual = b - matrix @ x
    return float(x @ (b + residual) + residual @ residual / floor)
