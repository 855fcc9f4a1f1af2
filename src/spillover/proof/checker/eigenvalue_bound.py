"""A proved upper bound on the largest eigenvalue of a sparse symmetric matrix."""

import math
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import linalg, sparse

from spillover.model.types import Floats, ProofMethod
from spillover.runtime.context import RunContext
from spillover.runtime.sparse import RUN, as_csr, row_slices, times_two
from spillover.runtime.threads import Threads

MAX_DENSE_SIZE = 2100  # rows up to which a factorisation is affordable
FAILURE_PROBABILITY = 6e-11  # of one random test; a result rests on at most fifteen
_ROUNDING = 1e-9  # relative to the norm, and far above what float64 loses at any size that fits in memory
_START_STREAM = 1992  # no solver draws from this stream, so the start is independent of the matrix
_STARTS = 2  # one pass over the matrix serves both, and two are far less likely to miss an eigenvector
_MAX_STEPS, _MAX_RADIUS_STEPS = 5000, 9
_EPSILON = float(np.finfo(float).eps)

_Slice: TypeAlias = tuple[slice, sparse.csr_array]


class Symmetric(NamedTuple):
    """`sign` times one part, or times [[0, R], [R', 0]] for the parts R and R'. They are held in blocks."""

    parts: tuple[sparse.csr_array, ...]
    sign: float = 1.0


def largest_eigenvalue(
    matrix: sparse.csr_array | Symmetric,
    run: RunContext,
    tolerance: float,
    scaling: sparse.csr_array | None = None,
) -> tuple[float, ProofMethod]:
    """An upper bound on the eigenvalues of `scaling @ matrix @ scaling.T`, and how it was proved.

    The limit is within about `tolerance` of the largest, unless the run must stop first.
    """
    parts, sign = matrix = matrix if isinstance(matrix, Symmetric) else Symmetric((matrix,))
    if scaling is None:
        scaling = sparse.eye_array(parts[0].shape[0], format="csr")
    operator = _Operator(matrix, scaling, run)
    if operator.size <= MAX_DENSE_SIZE and run.blocks.count == 1:
        whole = (
            parts[0]
            if len(parts) == 1
            else sparse.block_array([[None, parts[0]], [parts[1], None]], format="csr")
        )
        return _by_factorisation(operator, sign * (scaling @ whole @ scaling.T).toarray()), "factorisation"
    return _by_lanczos(operator, tolerance, run), "probabilistic"


class _Operator:
    """`scaling @ matrix @ scaling.T`, in slices that do not depend on the threads."""

    def __init__(self, matrix: Symmetric, scaling: sparse.csr_array, run: RunContext) -> None:
        self.size, self._threads, self._blocks = scaling.shape[0], run.threads, run.blocks
        # The roundings that a term meets in a step.
        self.roundings = 20 + max(run.blocks.most(run.blocks.map(_roundings, part)) for part in matrix.parts)
        self._first, self._last = row_slices(scaling.T.tocsr() * matrix.sign), row_slices(scaling)
        self._middle = [run.blocks.map(row_slices, part) for part in matrix.parts]

    def _inner(self, vectors: Floats, *, absolute: bool = False) -> Floats:
        """`matrix @ scaling.T @ vectors`."""
        blocks, halves = (
            self._blocks,
            np.split(_product(self._first, vectors, absolute, self._threads), len(self._middle)),
        )
        images = [
            blocks.map(_product, slices, blocks.around(half), absolute, self._threads)
            for slices, half in zip(self._middle, halves[::-1], strict=True)
        ]
        return blocks.join(images[0]) if len(images) == 1 else np.concatenate(list(map(blocks.join, images)))

    def radius(self, enough: float) -> float:
        """No eigenvalue is larger in size than max (|A| v) / v, for any positive v (Collatz and Wielandt)."""
        vector, radius = np.ones(self.size), math.inf
        for done in range(1, _MAX_RADIUS_STEPS):
            image = _product(self._last, self._inner(vector, absolute=True), True, self._threads)
            radius = min(radius, float((image / vector).max(initial=0)) * (1 + _ROUNDING))
            if not 0 < radius < math.inf or (radius < enough and (done >= 3 or self.size > 500_000)):
                break
            vector = np.sqrt(vector * (image / radius + 1e-3 * vector))  # damped, as a star would oscillate
        return radius

    def lanczos(self, start: Floats) -> Iterator[tuple[float, float]]:
        """The recurrence's alpha and beta, step by step, with the columns of `start` taken as one vector."""
        vector, previous, beta = start, np.zeros_like(start), 0.0
        vector /= math.sqrt(_dot(start, start))

        def apply(part: _Slice) -> float:
            image = previous[part[0]]
            image *= -beta
            image += _multiply(part[1], inner, np.empty_like(image))
            return _dot(image, vector[part[0]])

        def orthogonalise(part: _Slice) -> float:
            image = previous[part[0]]
            image -= alpha * vector[part[0]]
            return _dot(image, image)

        def normalise(part: _Slice) -> None:
            vector[part[0]] *= 1 / beta

        while True:
            inner = self._inner(vector)
            alpha = sum(self._threads.map(apply, self._last))
            beta = math.sqrt(sum(self._threads.map(orthogonalise, self._last)))
            yield alpha, beta
            if not beta > 0:
                return
            vector, previous = previous, vector
            self._threads.map(normalise, self._last)


def _roundings(matrix: sparse.csr_array) -> int:
    longest = int(np.diff(matrix.indptr).max(initial=0))
    return RUN + longest // RUN if longest > RUN else longest


def _product(slices: list[_Slice], vectors: Floats, absolute: bool, threads: Threads) -> Floats:
    out = np.empty((slices[-1][0].stop if slices else 0, *vectors.shape[1:]))
    threads.map(lambda part: _multiply(abs(part[1]) if absolute else part[1], vectors, out[part[0]]), slices)
    return out


def _multiply(matrix: sparse.csr_array, vectors: Floats, out: Floats) -> Floats:
    if vectors.shape[1:] == (2,):
        times_two(as_csr(matrix), vectors, out)
    else:
        out[:] = matrix @ vectors
    return out


def _dot(a: Floats, b: Floats) -> float:
    return float(np.einsum("i,i", a.ravel(), b.ravel()))  # BLAS's sum would vary with its threads


def _top_ritz_value(alphas: list[float], betas: list[float]) -> float:
    last = (len(alphas) - 1,) * 2
    return float(linalg.eigvalsh_tridiagonal(alphas, betas[:-1], "i", last)[0])


def _by_factorisation(operator: _Operator, dense: Floats) -> float:
    """If Cholesky succeeds on `limit I - dense`, no eigenvalue passes `limit` by more than the rounding."""
    size, norm = len(dense), float(np.abs(dense).sum(axis=1).max(initial=0))
    if not 0 < norm < math.inf:
        return 0.0 if norm == 0 else math.inf
    # Cholesky's backward error is below (size + 1) u times the trace (Higham, Theorem 10.5).
    rounding = (_ROUNDING + 4 * size * (size + 1) * _EPSILON) * norm
    if size < 300 or norm > 1e100:
        guess = float(np.linalg.eigvalsh(dense / norm)[-1]) * norm
    else:
        steps = zip(
            range(500), operator.lanczos(np.random.default_rng(0).standard_normal((size, 1))), strict=False
        )
        guess = _top_ritz_value(*map(list, zip(*(step for _, step in steps), strict=True))) + 1e-6 * norm
    for margin in np.geomspace(1e-9, 2, 10) * norm:
        try:
            linalg.cholesky((guess + margin) * np.eye(size) - dense, overwrite_a=True, check_finite=False)
            return float(guess + margin + rounding)
        except linalg.LinAlgError:
            continue
    return norm + rounding


def _by_lanczos(operator: _Operator, tolerance: float, run: RunContext) -> float:
    """An eigenvalue far above those that Lanczos has seen would have had to be all but missed by the start.

    docs/bound.md derives `least`, the overlap that the start nearly surely has, and `overlap`.
    """
    least = math.sqrt(FAILURE_PROBABILITY / max(operator.size, 1)) * (1 - 1e-6)
    radius = operator.radius(enough=least / (1000 * operator.roundings * _EPSILON))
    if not 0 < radius < 1e100:
        return radius if radius >= 0 else math.inf
    step_error = operator.roundings * _EPSILON * radius
    alphas, betas = list[float](), list[float]()

    def overlap(value: float, error: float = step_error) -> float:
        """The most that the start can have with an eigenvector of this value or more."""
        # The first column of the inverse of value - T, from the last pivot to the first.
        pivot, ratios = math.inf, []
        for alpha, beta, before in zip(alphas[::-1], betas[::-1], [*betas[-2::-1], 1.0], strict=True):
            if not (pivot := value - alpha - beta * beta / pivot) > 0:
                return math.inf
            ratios.append(before / pivot)
        with np.errstate(all="ignore"):
            column = np.cumprod(ratios[::-1])
        return float(betas[-1] * column[-1] + error * column.sum())

    look_at = 1
    for alpha, beta in operator.lanczos(run.rng(_START_STREAM).standard_normal((operator.size, _STARTS))):
        alphas.append(alpha)
        betas.append(beta)
        if run.deadline.reached or len(alphas) >= _MAX_STEPS:
            break
        if len(alphas) >= look_at:
            look_at, top = len(alphas) * 33 // 32 + 1, _top_ritz_value(alphas, betas)
            wanted = top + max(tolerance, 1e-4 * abs(top))
            # Once only the allowance for rounding is left, more steps cannot help.
            if (found := overlap(wanted)) < least or overlap(wanted, 0.0) < least / 100:
                break
            run.progress.report("Checking the bound", math.log(min(found, 1)) / math.log(least))
    low = _top_ritz_value(alphas, betas)
    high = radius
    while high - low > 1e-7 * radius:
        middle = (low + high) / 2
        low, high = (low, middle) if overlap(middle) < least else (middle, high)
    return high + _ROUNDING * radius
