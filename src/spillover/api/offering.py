"""What to charge today, from a plan and the answers so far."""

from typing import Any

from spillover.api.evaluating import checked_plan
from spillover.api.offers import NextOffers, offers_of
from spillover.campaign.standing import standing
from spillover.read.inputs import as_network
from spillover.read.keyed.responses import read_responses
from spillover.report import notes


def next_offers(network: Any, plan: Any, responses: Any = None) -> NextOffers:
    """The buyers who can be approached now, and the price to ask of each.

    A buyer can be approached once everyone who comes earlier in the plan and influences them has
    answered. Only those earlier buyers count toward the price. A buyer whose `accept_probability` is 0 has
    no offer, and nobody waits for them. Nothing is remembered between calls.

    Args:
        network: A `Network`, or anything that `load` reads.
        plan: A `Plan`, the result of `plan`, the path of a plan file, or a data frame with its columns.
        responses: All responses so far: the path of a file or a data frame with the columns `buyer` and
            `accepted`, or a mapping from buyer to answer. Answers are yes/no, true/false or 1/0.

    >>> from spillover import Plan
    >>> next_offers([[0, 8], [8, 0]], Plan((0, 1), [1, 2], [1.0, 0.5]), {0: True}).offers
    (Offer(buyer=1, price=4.0, discount=0.0, accept_probability=0.5),)
    """
    network = as_network(network)
    earnings, matches, remarks = checked_plan(plan, network)
    plan, answers = earnings.plan, None if responses is None else read_responses(responses, network)
    now = standing(network._prospects, plan, answers)
    remarks += answers.notes if answers else ()
    offers = offers_of(plan.labels, now.ready, now.prices, plan.accept_probability[now.ready])
    if now.unasked.size:
        remarks += (notes.accepted_unasked([plan.labels[k] for k in now.unasked]),)
    return NextOffers(
        offers,
        now.revenue,
        now.answered,
        now.owners,
        now.waiting,
        matches,
        now.revenue - network.market.cost * now.owners,
        notes=remarks,
        reading_notes=network.notes,
    )
