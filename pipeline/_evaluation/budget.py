"""One generation's evaluations: how the branches share the budget, and what they spent."""

import math
import sys

from operators import Population
from pipeline._evaluation.branch import Branch
from pipeline._evaluation.evaluator import Evaluator
from pipeline._evaluation.jobs import Job
from pipeline._records.bookkeeping import Spending
from pipeline._records.measurement import entries_of
from pipeline._records.state import RunState


class Budget:
    """The chain starts with all that is left, and gives up the rest at the broadcast."""

    def __init__(self, evaluator: Evaluator, state: RunState, limit: int | None) -> None:
        counters = state.snapshot.counters
        self._evaluator, self._number = evaluator, counters.generation + 1
        evaluator.budget_left = math.inf if limit is None else limit - counters.evaluations
        left = min(evaluator.budget_left - len(evaluator.backlog.before(self._number)), sys.maxsize)
        name = "canonical" if self._number else "initial"
        self.chain = Branch(name, self._number, evaluator, state.cache, max(int(left), 0))
        self.assisted = Branch("assisted", self._number, evaluator, state.cache, 0)
        self._withheld = 0
        self._searched: int | None = None
        """The chain's batches at the merge. Later ones score again what the search has found."""

    def withhold(self, count: int) -> None:
        """Keep evaluations from both branches until `release`."""
        self._withheld, self.chain.allowance = count, self.chain.allowance - count

    def release(self) -> int:
        """After the merge, give the chain all that is left. Returns what had been withheld."""
        withheld, self._withheld, self._searched = self._withheld, 0, len(self.chain.batches)
        self.chain.allowance += withheld + self.assisted.allowance - self.assisted.charged
        self.assisted.allowance = self.assisted.charged
        return withheld

    def split(self, keep: int, branches: int) -> Branch:
        """Leave the chain `keep` more evaluations, and return the branch that has the rest."""
        kept = min(self.chain.charged + keep, self.chain.allowance)
        self.assisted.allowance, self.chain.allowance = self.chain.allowance - kept, kept
        self._evaluator.queue.count_branches(branches)
        return self.assisted

    def leave(self) -> None:
        """A branch has sent its work to the merge."""
        self._evaluator.queue.count_branches(-1)

    def late_results(self) -> Population:
        """All that no branch has taken."""
        return self.assisted.late_results(sys.maxsize).join(self.chain.late_results(sys.maxsize))

    def settle(self) -> None:
        """Once the run has ended, keep what came of the requests that it cut short."""
        self.chain.settle()
        self.assisted.settle()

    def spending(self, final: bool = False) -> Spending:
        """So far. With `final`, also all that a journal holds of later generations."""
        chain, assisted, backlog = self.chain, self.assisted, self._evaluator.backlog
        batches, hits = chain.batches[: self._searched], chain.cache_hits + assisted.cache_hits
        later = chain.batches[len(batches) :]
        shared = chain.entries.keys() & assisted.entries.keys()
        for batch in assisted.batches:
            if batch.places is None and not shared.isdisjoint(batch.keys):
                own = batch.take([row for row, key in enumerate(batch.keys) if key not in shared])
                hits, batch = hits + batch.count - own.count, own
            batches += [batch] * bool(batch.keys)
        batches += later
        entries = chain.entries | assisted.entries if assisted.entries else chain.entries
        late = backlog.finished(math.inf if final else self._number, taken=entries)
        idle, problem = not (chain.charged or assisted.charged or late), self._evaluator.problem
        if self._evaluator.queue.numbers:
            # The user of a `Search` may have run another solution than the one that was asked for.
            entries = entries_of(late + batches, problem.space)
        elif late:
            entries = entries | entries_of(late, problem.space)
        return Spending(batches + late, entries, hits, idle)

    def place_of(self, job: Job) -> int | None:
        """Among this generation's trials, if the branches share no solution. None if undecided."""
        if job.place is None or not self._evaluator.settings.barrier:
            return None
        if job.branch == "assisted":
            return self.chain.charged + job.place if self.chain.has_bred else None
        return job.place + (self.assisted.charged if self._searched is not None else 0)
