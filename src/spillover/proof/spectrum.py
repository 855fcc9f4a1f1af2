"""A proved upper limit on the largest eigenvalue of a sparse symmetric matrix. Plain NumPy and SciPy."""

import math
from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse

from spillover.model.arrays import Floats
from spillover.runtime.run import Run
from spillover.runtime.schedule import row_blocks

DENSE_LIMIT = 2100  # rows up to which a factorisation is affordable
FAILURE_PROBABILITY = 4e-10  # of one random test; a bound needs at most two
_ROUNDING = 1e-9  # relative to the norm, and far above what float64 loses at any size that fits in memory
_START_STREAM = 1992  # no solver draws from this stream, so the start is independent of the matrix
_ENTRIES_PER_BLOCK = 200_000  # a smaller product is done before another thread could start


def largest_eigenvalue(
    matrix: sparse.csr_array, run: Run, tolerance: float, scaling: sparse.csr_array | None = None
) -> tuple[float, str]:
    """A limit on the eigenvalues of `scaling @ matrix @ scaling.T`, and how it was proved.

    The limit is within about `tolerance` of the largest, unless the run must stop first.
    """
    if scaling is None:
        scaling = sparse.eye_array(matrix.shape[0], format="csr")
    if scaling.shape[0] <= DENSE_LIMIT:
        return _by_factorisation((scaling @ matrix @ scaling.T).toarray()), "factorisation"
    blocks = _row_blocks(matrix, run)
    radius = _radius(_product([abs(block) for block in blocks], abs(scaling), run), scaling.shape[0], run)
    if not 0 < radius < math.inf:
        return (0.0 if radius == 0 else math.inf), "probabilistic"
    return _by_lanczos(
        _product(blocks, scaling, run), scaling.shape[0], radius, tolerance, run
    ), "probabilistic"


def _by_factorisation(dense: Floats) -> float:
    """If Cholesky succeeds on `limit I - dense`, no eigenvalue passes `limit` by more than the rounding."""
    size, norm = len(dense), float(np.abs(dense).sum(axis=1).max(initial=0))
    if not 0 < norm < math.inf:
        return 0.0 if norm == 0 else math.inf
    # Cholesky's backward error is below (size + 1) u times the trace (Higham, Theorem 10.5).
    rounding = (_ROUNDING + 4 * size * (size + 1) * np.finfo(float).eps) * norm
    guess = _estimate(dense / norm) * norm
    for margin in np.geomspace(1e-9, 2, 10) * norm:
        try:
            linalg.cholesky((guess + margin) * np.eye(size) - dense, overwrite_a=True, check_finite=False)
            return float(guess + margin + rounding)
        except linalg.LinAlgError:
            continue
    return norm + rounding


def _estimate(dense: Floats) -> float:
    if len(dense) < 300:
        return float(np.linalg.eigvalsh(dense)[-1])
    start = np.random.default_rng(0).standard_normal(len(dense))
    return _top_ritz_value(sparse.csr_array(dense).dot, start, 600, lambda _: False)[0] + 1e-6


def _by_lanczos(
    apply: Callable[[Floats], Floats], size: int, radius: float, tolerance: float, run: Run
) -> float:
    """Kuczynski and Wozniakowski (1992): on a positive semidefinite matrix, k steps from a random start
    fall short of the largest eigenvalue by a share eps with probability at most
    1.648 sqrt(n) exp(-sqrt(eps) (2k - 1)). Adding `radius` to the diagonal makes the matrix such.
    """
    exponent = math.log(1.648 * math.sqrt(size) / FAILURE_PROBABILITY)
    wanted = math.ceil(exponent / 2 * math.sqrt(max(radius / tolerance, 4))) + 1

    def stop(step: int) -> bool:
        run.progress.report("Checking the bound", step / wanted)
        return run.deadline.reached

    top, steps = _top_ritz_value(apply, run.rng(_START_STREAM).standard_normal(size), wanted, stop)
    eps = (exponent / (2 * steps - 1)) ** 2
    limit = (top + radius) / (1 - eps) - radius if eps < 1 else radius
    return min(limit, radius) + _ROUNDING * radius


def _top_ritz_value(
    apply: Callable[[Floats], Floats], start: Floats, steps: int, stop: Callable[[int], bool]
) -> tuple[float, int]:
    """The Lanczos estimate of the largest eigenvalue, and the number of steps that it stands for."""
    vector, previous = start / math.sqrt(_dot(start, start)), np.zeros_like(start)
    diagonal, beside = [], [0.0]
    for step in range(1, steps + 1):
        image = apply(vector)
        image -= np.multiply(previous, beside[-1], out=previous)
        diagonal.append(_dot(image, vector))
        image -= np.multiply(vector, diagonal[-1], out=previous)
        beside.append(math.sqrt(_dot(image, image)))
        if beside[-1] == 0:  # the Krylov space is complete, and further steps would change nothing
            break
        if stop(step):
            steps = step
            break
        previous, vector = vector, np.multiply(image, 1 / beside[-1], out=image)
    last = (len(diagonal) - 1,) * 2
    return float(linalg.eigvalsh_tridiagonal(diagonal, beside[1:-1], "i", last)[0]), steps


def _dot(a: Floats, b: Floats) -> float:
    return float(np.einsum("i,i", a, b))  # BLAS would start threads of its own, and vary with their number


def _radius(apply_absolute: Callable[[Floats], Floats], size: int, run: Run) -> float:
    """No eigenvalue is larger in size than max (|A| v) / v, for any positive v (Collatz and Wielandt)."""
    vector, radius = np.ones(size), math.inf
    for _ in range(8):
        image = apply_absolute(vector)
        radius = min(radius, float((image / vector).max()) * (1 + _ROUNDING))
        if not 0 < radius < math.inf or run.deadline.reached:
            break
        vector = np.sqrt(vector * (image / radius + 1e-3 * vector))  # damped, as a star would oscillate
    return radius


def _row_blocks(matrix: sparse.csr_array, run: Run) -> list[sparse.csr_array]:
    """The matrix in slices that share its memory."""
    blocks = []
    for first, last in row_blocks(
        matrix.indptr, int(np.clip(matrix.nnz // _ENTRIES_PER_BLOCK, 1, run.threads.count))
    ):
        span = slice(matrix.indptr[first], matrix.indptr[last])
        block = sparse.csr_array((last - first, matrix.shape[1]))
        block.data, block.indices = matrix.data[span], matrix.indices[span]
        block.indptr = matrix.indptr[first : last + 1] - span.start
        blocks.append(block)
    return blocks


def _product(
    blocks: list[sparse.csr_array], scaling: sparse.csr_array, run: Run
) -> Callable[[Floats], Floats]:
    flipped = scaling.T.tocsr()

    def apply(vector: Floats) -> Floats:
        inner = flipped @ vector
        return scaling @ np.concatenate(run.threads.map(lambda block: block @ inner, blocks))

    return apply
