"""Print history.csv: invented past offers to the customers of friends.csv, in a known market.

python examples/make_history.py > examples/history.csv
"""

import csv
import random
from collections import defaultdict
from datetime import date, timedelta
from pathlib import Path

OWN_VALUE, LINK_VALUE, EXPONENT = 20, 0.8, 0.6

weights = defaultdict(dict)
with Path(__file__).with_name("friends.csv").open() as table:
    for link in csv.DictReader(table):
        weights[link["source"]][link["target"]] = weights[link["target"]][link["source"]] = float(
            link["weight"]
        )

draws = random.Random(1)
fraction, owners = {buyer: draws.random() for buyer in sorted(weights)}, set()
print("date,buyer,price,accepted")
for week in range(12):
    before = set(owners)
    for buyer in sorted(weights.keys() - before):
        if draws.random() < 0.16:
            price = (9.99, 14.99, 19.99, 29.99, 44.99)[int(5 * draws.random())]
            pooled = sum(
                weight ** (1 / EXPONENT) for friend, weight in weights[buyer].items() if friend in before
            )
            if fraction[buyer] * (OWN_VALUE + LINK_VALUE * pooled**EXPONENT) >= price:
                owners.add(buyer)
            day = date(2025, 1, 6) + timedelta(weeks=week)
            print(day, buyer, price, "yes" if buyer in owners else "no", sep=",")
