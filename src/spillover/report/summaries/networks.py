"""What was understood of a network."""

from collections.abc import Hashable, Sequence

from spillover.model.network import Network
from spillover.report import formatting
from spillover.report.summaries import markets


def description(
    network: Network,
    components: int,
    largest_component: int,
    isolated: int,
    most_influential: Sequence[tuple[Hashable, float]],
) -> str:
    details = network.details
    direction = "directed" if network.directed else "undirected"
    ignored = ", ".join(f"{count:,} {reason}" for reason, count in details.get("rows_ignored", {}).items())
    facts = {
        "Format": details.get("format"),
        "Influencers": details.get("source"),
        "Influenced": details.get("target"),
        "Weights": details.get("weights"),
        "Direction": f"{direction} ({details['direction']})" if details else direction,
        "Rows with links": details and f"{details['rows']:,}",
        "Repeats added up": details and f"{details['repeats']:,}",
        "Loops (own values)": details and f"{details['loops']:,}",
        "Rows ignored": details and (ignored or "none"),
        "Buyers": f"{network.buyers:,} ({isolated:,} without links)",
        "Links": f"{network.links:,}",
        "Total weight": formatting.amount(network.total_weight),
        "Total own value": formatting.amount(network.own_value),
        "Market": markets.description(network.market),
        "Components": f"{components:,} (buyers in the largest: {largest_component:,})",
    }
    text = "\n".join(f"{topic + ':':<20}{fact}" for topic, fact in facts.items() if fact)
    if not most_influential:
        return text
    rows = [(formatting.name(buyer), formatting.amount(influence)) for buyer, influence in most_influential]
    return f"{text}\n\nMost influential:\n{formatting.table(('buyer', 'adds to others'), rows)}"
