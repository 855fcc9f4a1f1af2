"""Make friends.csv, a synthetic network of customers.

    python examples/make_friends.py > examples/friends.csv

Customers join a community one by one and befriend its popular members, which makes hubs. A few
friendships cross to another community; those are weaker.
"""

import random

SEED = 7
COMMUNITY_SIZES = (52, 44, 38, 30, 22, 14)
BRIDGES = 24


def friendships() -> dict[tuple[int, int], int]:
    """The weight of each pair of friends, who are numbered from 1."""
    rng = random.Random(SEED)
    customers = list(range(1, sum(COMMUNITY_SIZES) + 1))
    rng.shuffle(customers)
    weights: dict[tuple[int, int], int] = {}

    def befriend(a: int, b: int, typical: float) -> None:
        weights[min(a, b), max(a, b)] = max(1, round(typical * rng.lognormvariate(0, 0.5)))

    communities = []
    for size in COMMUNITY_SIZES:
        popular = [customers.pop()]  # a member appears once more for each friend made
        for _ in range(size - 1):
            newcomer = customers.pop()
            friends = sorted(set(rng.choices(popular, k=rng.choice((1, 2, 3, 4, 5)))))
            for friend in friends:
                befriend(newcomer, friend, typical=20)
            popular += [newcomer, *friends]
        communities.append(popular)
    for _ in range(BRIDGES):
        here, there = rng.sample(communities, 2)
        befriend(rng.choice(here), rng.choice(there), typical=8)
    return weights


if __name__ == "__main__":
    print("source,target,weight")
    for (a, b), weight in sorted(friendships().items()):
        print(f"C{a:03},C{b:03},{weight}")
