"""The amounts by trial that have been computed on one source of losses. Several results may share it."""

import threading
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial

import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.diagnostics import HeliosError, error
from helios_dsl.engines.job import Job, PartFindings
from helios_dsl.engines.passes import run_pass
from helios_dsl.engines.requests import Settings, Want
from helios_dsl.engines.series import CHUNK, ScratchFile, Series
from helios_dsl.engines.vector.residue import RELATIVE
from helios_dsl.losses.layout import Batches
from helios_dsl.terms.nodes import YEAR, Combine, Map, Term, Total, walk

# Arrays that were computed on demand are dropped, oldest first, beyond this.
SPARE_BYTES = 1 << 29
# Trials beyond these go to a temporary file: early for a streamed table, whose promise is bounded memory.
_STREAMED_BYTES = 1 << 27
_SIMULATED_BYTES = 1 << 31
# A sum of several amounts is worked out on this many trials at a time, which stay in the cache.
_CACHED_TRIALS = 1 << 15


class TrialCache:
    def __init__(self, batches: Batches, settings: Settings) -> None:
        self.batches = batches
        self.settings = settings
        self.order_dependent: set[Want] = set()
        self._known: dict[Want, Series] = {}
        self.scratch: ScratchFile | None = None
        self.keeps_sums = False
        self._spare: list[Want] = []
        self._lock = threading.RLock()

    def compute(self, wants: Iterable[Want]) -> None:
        """Those not yet known, in one pass over the losses. They may be dropped later, to make room."""
        with self._lock:
            asked = list(dict.fromkeys(wants))
            if missing := [want for want in asked if want not in self._known]:
                self._make_room(keep=set(asked))
                self.run(Job(missing, None, self.settings))
                self._spare += [want for want in missing if want.measure != "sum"]

    def run(self, job: Job) -> list[PartFindings]:
        """One pass, whose answers are kept."""
        with self._lock:
            answers, findings = run_pass(job, self.batches, self.settings, self._scratch_for(job.wants))
            self._known.update(zip(job.wants, answers, strict=True))
            if any(finding.unordered for finding in findings):
                self.order_dependent.update(job.wants[index] for index in job.order_dependent)
            return findings

    def largest(self, term: Term) -> Series:
        return self._held(partial(self._largest, term))

    def series(self, term: Term) -> Series:
        return self._held(partial(self._series, term))

    def _held(self, find: Callable[[], Series]) -> Series:
        """A sweep too large to keep its trials must not come to hold them all through its results."""
        return _Computed(lambda part: find()[part], self.batches.trials.size) if self.keeps_sums else find()

    def _largest(self, term: Term) -> Series:
        want = Want(term, "largest")
        with self._lock:
            self.compute([want])
            return self._known[want]

    def _series(self, term: Term) -> Series:
        """A sum or a multiple of amounts already known needs no pass over the losses."""
        with self._lock:
            steps, leaves = self._derivation(term, "values")
            self.compute(map(Want, leaves))
            known = {leaf: self._known[Want(leaf)] for leaf in leaves}
        if not steps:
            return known[term]
        size = self.batches.trials.size * (self.batches.years if term.grain == YEAR else 1)

        def derive(part: slice) -> Floats:
            leaves = {leaf: each[part] for leaf, each in known.items()}
            found = np.empty(len(range(size)[part]))
            for start in range(0, len(found), _CACHED_TRIALS):
                own = slice(start, start + _CACHED_TRIALS)
                found[own] = _derived(steps, {leaf: each[own] for leaf, each in leaves.items()})
            return found

        derived = _Computed(derive, size)
        return derived if size > CHUNK else derived[:]

    def mean_without_values(self, term: Term) -> float | None:
        """From the sums that a large sweep kept in place of its trials."""
        if not self.keeps_sums:
            return None
        steps, leaves = self._derivation(term, "sum")
        if not any(Want(leaf, "sum") in self._known for leaf in leaves):
            return None
        self.compute(Want(leaf, "sum") for leaf in leaves)
        trials = self.batches.trials
        means = {
            leaf: self._known[Want(leaf, "sum")][:] / (trials.size if trials.weights is None else 1) for leaf in leaves
        }
        return float((_derived(steps, means) if steps else means[term])[0])

    def leaves(self, term: Term) -> list[Term]:
        """The amounts that `series` would work this term out from."""
        return self._derivation(term, "values")[1]

    def _derivation(self, root: Term, measure: str) -> tuple[list[Term], list[Term]]:
        boundary = _Boundary(self._known, measure)
        steps = walk([root], stop=boundary)
        needed = {root}
        for term in reversed(steps):
            if term in needed and not (isinstance(term, Map) and not term.payoff.pieces[0].slope):
                needed.update(term.inputs)
        derived = [term for term in steps if term in needed]
        return derived, sorted(needed - set(derived), key=lambda term: term.digest)

    def _scratch_for(self, wants: Sequence[Want]) -> ScratchFile | None:
        arrays = sum(want.measure != "sum" for want in (*self._known, *wants))
        room = _SIMULATED_BYTES if self.batches.method == "simulate" else _STREAMED_BYTES
        if not self.scratch and len(self.batches.parts) > 1 and 8 * arrays * self.batches.trials.size > room:
            self.scratch = ScratchFile()
        return self.scratch

    def _make_room(self, keep: set[Want]) -> None:
        most = max(SPARE_BYTES // (8 * self.batches.trials.size), 4)
        for want in [want for want in self._spare[:-most] if want not in keep]:
            self._spare.remove(want)
            del self._known[want]


class KeptTrials(TrialCache):
    """A copy of all that is asked of another cache. Once it is closed it has only that, and can be pickled."""

    def __init__(self, live: TrialCache, terms: Collection[Term]) -> None:
        super().__init__(live.batches._replace(parts=()), Settings())
        self.order_dependent = live.order_dependent
        self._live: TrialCache | None = live
        # So that each amount is read or derived just as it was.
        with live._lock:
            self.compute([want for want in live._known if want.term in terms and want.measure != "sum"])

    def compute(self, wants: Iterable[Want]) -> None:
        if missing := [want for want in wants if want not in self._known]:
            if self._live is None:
                raise losses_not_kept()
            with self._live._lock:
                self._live.compute(missing)
                self._known.update((want, self._live._known[want][:]) for want in missing)

    def close(self) -> None:
        self._live = None

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, _lock=threading.RLock())


def losses_not_kept() -> HeliosError:
    message = "this needs the losses, and a result that was pickled has only its figures by trial"
    return error("no-trials", message, "ask the result that `run` returned, or run the program again")


class _Boundary:
    """The terms that are read rather than derived: those known already, and all that are not linear."""

    def __init__(self, known: dict[Want, Series], measure: str) -> None:
        self._known = known
        self._measure = measure

    def __contains__(self, term: object) -> bool:
        if isinstance(term, Total) or (term, self._measure) in self._known:
            return True
        if isinstance(term, Map):
            first, *others = term.payoff.pieces
            return bool(others) or first.at != first.value
        return not (isinstance(term, Combine) and term.operator in "+-")


class _Computed:
    """A series that is worked out as it is read."""

    def __init__(self, read: Callable[[slice], Floats], size: int) -> None:
        self._read = read
        self._size = size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, part: slice, /) -> Floats:
        return self._read(part)


def _derived(steps: Sequence[Term], values: dict[Term, Floats]) -> Floats:
    """A constant is an array of one figure."""
    for term in steps:
        if isinstance(term, Map):
            _, constant, _, slope = map(float, term.payoff.pieces[0])
            values[term] = values[term.input] * slope + constant if slope else np.array([constant])
        elif isinstance(term, Combine):
            first, *others = (values[operand] for operand in term.operands)
            rest = sum(others[1:], others[0]) if others else 0.0
            values[term] = result = first + rest if term.operator == "+" else first - rest
            if term.operator == "-" and (residue := np.abs(result) <= np.abs(first) * RELATIVE).any():
                # What rounding leaves of a difference is neither a loss nor a negative net.
                result[residue] = 0.0
    return values[steps[-1]]
