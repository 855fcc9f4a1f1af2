"""Any sequence of commands, beside a model in plain Python."""

import csv
import tempfile
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test
from openpyxl import load_workbook
from support import quick

from spillover import Campaign, Plan, SpilloverError, load
from spillover.campaign.ledger import database, storage

NAMES = ("007", "7", "=1+1", "'; DROP TABLE buyers; --", "Zoë, A.", "owner", "excluded")
ASKED, COST = NAMES[:5], Decimal("0.1")
buyers = st.sampled_from(NAMES)


class Ledger(RuleBasedStateMachine):
    @initialize(
        weights=st.dictionaries(
            st.tuples(buyers, buyers).filter(lambda pair: len(set(pair)) == 2), st.integers(1, 9)
        ),
        terms=st.lists(
            st.tuples(st.integers(1, 3), st.sampled_from([0, 0.5, 0.75, 1])), min_size=5, max_size=5
        ),
    )
    def start(self, weights, terms):
        self.folder = tempfile.TemporaryDirectory()
        self.path, self.weights = Path(self.folder.name) / "ledger", weights
        links = [(name, name, 3) for name in NAMES] + [(*pair, weight) for pair, weight in weights.items()]
        network = load(links, directed=True, cost=float(COST), owners=["owner"], exclude=["excluded"])
        self.campaign = Campaign.start(self.path, network, plan=Plan(ASKED, *zip(*terms, strict=True)))
        self.plan, self.quoted, self.paid = dict(zip(ASKED, terms, strict=True)), {}, {}
        self.retracted = set()

    def teardown(self):
        if hasattr(self, "folder"):
            self.folder.cleanup()

    def owners(self):
        return ["owner", *(name for name, paid in self.paid.items() if paid is not None)]

    def waiting(self):
        return [name for name in ASKED if self.plan[name][1] and name not in self.quoted | self.paid]

    def open(self):
        return [name for name in self.quoted if name not in self.paid]

    @rule(limit=st.none() | st.integers(0, 2))
    def offers(self, limit):
        awaited, turn = self.waiting() + self.open(), {name: terms[0] for name, terms in self.plan.items()}
        ready = [
            i
            for i in self.waiting()
            if not any((j, i) in self.weights and turn[j] < turn[i] for j in awaited)
        ]
        for name in sorted(ready, key=turn.get)[:limit]:
            most = 3 + sum(self.weights.get((owner, name), 0) for owner in self.owners())
            exact = Decimal(f"{(1 - self.plan[name][1]) * most:.12f}")
            self.quoted[name] = exact.quantize(Decimal("0.01"), ROUND_HALF_UP)
        listed = self.campaign.offers(limit)
        assert {o.buyer: o.price for o in listed.offers} == {
            name: float(self.quoted[name]) for name in self.open()
        }
        listed.to_csv(state := self.path.with_suffix(".xlsx"))
        cells = [row[0] for row in load_workbook(state).active.iter_rows(min_row=2)]
        assert [(cell.value, cell.data_type) for cell in cells] == [(o.buyer, "s") for o in listed.offers]

    @rule(
        rows=st.dictionaries(
            buyers, st.tuples(st.booleans(), st.sampled_from(["", "", "0.1", "2.35"])), max_size=3
        ),
        expire=st.booleans(),
        correct=st.booleans(),
    )
    def record(self, rows, expire, correct):
        with (path := self.path.with_suffix(".csv")).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(
                [("buyer", "accepted", "price"), *((name, *row) for name, row in rows.items())]
            )
        after, is_valid = dict(self.paid), True
        for name, (yes, price) in rows.items():
            if name != "owner":
                usual = self.quoted.get(name) if self.paid.get(name) is None else self.paid[name]
                after[name] = (Decimal(price) if price else usual) if yes else None
                is_known = name in self.quoted | self.paid or name in self.retracted
                is_valid &= after[name] is not None if yes else is_known
                is_valid &= correct or self.paid.get(name, after[name]) == after[name]
                if not yes and name not in self.quoted:  # a purchase that is taken back leaves no answer
                    del after[name]
        if is_valid:
            self.retracted |= self.paid.keys() - after.keys()
            self.paid = dict.fromkeys(self.quoted if expire else ()) | after
            self.campaign.record(path, expire=expire, correct=correct)
        before = self.path.read_bytes()
        if is_valid:
            assert not self.campaign.record(path, expire=expire).changed
        else:
            with pytest.raises(SpilloverError, match=r"ledger\.csv, line \d.*Nothing was recorded"):
                self.campaign.record(path, expire=expire, correct=correct)
        assert self.path.read_bytes() == before

    @rule()
    def replan(self):
        before = self.campaign.status().expected_profit
        assert self.campaign.replan(effort=0.01).expected_profit >= before
        with database.transaction(self.path) as ledger:
            state = storage.read_state(ledger)
        terms = zip(state.turn.tolist(), state.accept.tolist(), strict=True)
        plan = dict(zip(state.network.labels, terms, strict=True))
        assert all(plan[name][1] == self.plan[name][1] for name in ASKED if name in self.quoted | self.paid)
        self.plan = plan

    @invariant()
    def agrees(self):
        now, sales = self.campaign.status(), [paid for paid in self.paid.values() if paid is not None]
        assert (now.revenue_so_far, now.profit_so_far) == (
            float(sum(sales)),
            float(sum(sales) - COST * len(sales)),
        )
        counts = (self.paid, sales, self.open(), self.waiting())
        assert (now.answered, now.owners, now.open, now.waiting) == tuple(map(len, counts))
        history = self.campaign.export()
        assert set(history.buyer[history.accepted]) == set(self.owners())


@pytest.mark.parametrize("campaigns", quick(1, [10, 30]))
def test_any_sequence_of_commands(campaigns):
    run_state_machine_as_test(Ledger, settings=settings(max_examples=campaigns, stateful_step_count=15))
