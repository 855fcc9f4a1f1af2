"""`spillover campaign`, and its subcommands."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack, cast

import click
from click.core import ParameterSource

from spillover.api.option_types import LimitOptions, PlanOptions, StrategyName
from spillover.cli import help, options, outputs
from spillover.cli.console import describe_path, exit_status, note, print_json, progress_context
from spillover.cli.network_options import NetworkFile, with_network
from spillover.cli.next import show_offers
from spillover.cli.plan import plan_options
from spillover.model.market_parameters import PARAMETERS

if TYPE_CHECKING:
    from spillover import Campaign, CampaignStatus, CouponStatus
    from spillover.api.coupon_campaign import CouponTerms

_SEARCH_OPTIONS = ("strategy", "parameters", "seed", "effort", "time_limit", "no_bound", "gap", "report")
_ledger_argument = click.argument("file")


@click.group(cls=help.Group, example="campaign start autumn.ledger friends.csv")
def command() -> None:
    """Run a campaign from a ledger that remembers every offer and answer.

    Start it once, with a plan or with coupons. Then use offers and record until it is over.
    """


def _opened(file: str) -> "Campaign":
    from spillover.api.campaign import Campaign

    return Campaign(file)


def _show(
    status: "CampaignStatus | CouponStatus",
    as_json: bool,
    say: Callable[[str], None] = click.echo,
    **more: object,
) -> None:
    note(*status.notes)
    if as_json:
        print_json(status.to_dict() | more)
    else:
        say(status.summary())


@partial(with_network, position=1)
@command.command(
    cls=help.Command, example="campaign start spring.ledger friends.csv --tiers 0,25,50,100 --waves 3"
)
@_ledger_argument
@click.option("--plan", "given", metavar="PLAN", help="Follow this plan file instead of searching.")
@click.option("--coupons", metavar="FILE", help="Run the coupons of this file, in place of a plan.")
@click.option("--price", type=options.Number(), metavar="P", help="Their list price.")
@click.option(
    "--holdout",
    type=options.Number("%"),
    metavar="PERCENT",
    help="Give no coupons to this share of the groups, to measure the gain.",
)
@options.span_options
@click.option(
    "--budget", type=options.Number(), metavar="B", help="What the status sets their spending against."
)
@options.round_to_option(0.01)
@plan_options
@options.json_option
def start(
    file: str,
    network_file: NetworkFile,
    given: str | None,
    coupons: str | None,
    price: float | None,
    holdout: float | None,
    from_: str | None,
    until: str | None,
    budget: float | None,
    round_to: float,
    output: str | None,
    report: str | None,
    no_bound: bool,
    gap: float | None,
    as_json: bool,
    strategy: StrategyName,
    parameters: dict[str, object],
    seed: int,
    effort: float | None,
    time_limit: float | None,
    **limits: Unpack[LimitOptions],
) -> int:
    """Start a new ledger FILE, with a plan or with --coupons.

    The options of the search, its limits, -o and --report are for a plan only.
    """
    from spillover.api.campaign import refuse_options, start_ledger
    from spillover.api.campaign_status import campaign_status
    from spillover.api.coupon_campaign import CouponTerms
    from spillover.api.evaluate import evaluate, headlines
    from spillover.api.plan import PlanResult, check_request, plan
    from spillover.campaign.ledger import database
    from spillover.model import money
    from spillover.model.business_limits import parse_limits
    from spillover.runtime.context import RunContext

    source = click.get_current_context().get_parameter_source
    terms = CouponTerms(coupons, price, holdout, from_, until, budget)
    if coupons is not None:
        for name in ("given", "output", *limits, *(name for name in _SEARCH_OPTIONS if name != "seed")):
            if source(name) != ParameterSource.DEFAULT:
                flag = next(
                    one.opts[-1] for one in click.get_current_context().command.params if one.name == name
                )
                raise click.UsageError(f"{flag} is for a plan. With --coupons, leave it out.")
        return _start_coupons(file, network_file, terms, round_to, seed, as_json)
    refuse_options("coupons", **terms._asdict())
    if given and any(source(name) != ParameterSource.DEFAULT for name in _SEARCH_OPTIONS):
        raise click.UsageError("With --plan there is no search, so leave out its options and --report.")
    check_request(strategy, parameters, parse_limits(**limits))
    RunContext.start(seed=seed, effort=effort, time_limit=time_limit)  # refuses before reading
    money.validate_step(round_to)
    database.check_free(file)
    inputs = (file, given, parameters.get("plan"))
    say = outputs.check_outputs(network_file, table=output, page=report, inputs=inputs, as_json=as_json)
    network = network_file.read(has_more_tables=bool(given))
    with progress_context(with_bound=not (given or no_bound) and network_file.has_spare_core) as progress:
        if given:
            result = evaluate(network, given, column=network_file.column)
        else:
            result = plan(
                network,
                strategy=strategy,
                parameters=parameters,
                seed=seed,
                effort=effort,
                time_limit=network_file.time_left(time_limit, writes=True),
                bound=not no_bound,
                gap=gap,
                threads=network_file.threads,
                progress=progress,
                **limits,
            )
        state, remarks = start_ledger(file, network, result, round_to, cast(PlanOptions, limits))
        outputs.write_outputs(result, output, report)
    if not as_json:
        say("\n".join([*headlines(result), f"The ledger is in {file}.", ""]))
    now = replace(campaign_status(state, notes=(*result.notes, *remarks)), reading_notes=network.notes)
    if not isinstance(result, PlanResult):
        _show(now, as_json, say)
        return 0
    bounds = ("upper_bound", "share_of_bound", "limited_bound", "share_of_limited_bound")
    _show(now, as_json, say, **{name: getattr(result, name) for name in bounds})
    return exit_status(result.stopped)


def _start_coupons(
    file: str, network_file: NetworkFile, terms: "CouponTerms", round_to: float, seed: int, as_json: bool
) -> int:
    from spillover.api.coupon_campaign import check_terms, start_coupon_ledger
    from spillover.campaign.ledger import database

    dates = network_file.settings["dates"]
    check_terms(terms, round_to, dates)  # refuses before reading
    database.check_free(file)
    network = network_file.read(has_more_tables=True, needs_links=False)
    with progress_context() as progress:
        now = start_coupon_ledger(
            file,
            network,
            terms,
            round_to,
            network_file.column,
            seed=seed,
            threads=network_file.threads,
            progress=progress,
            dates=dates,
        )
    _show(replace(now, reading_notes=network.notes), as_json)
    if not as_json:
        click.echo(
            f"\nThe ledger is in {file}. For the codes, run: spillover campaign offers {file} -o codes.csv"
        )
    return 0


@command.command(cls=help.Command, example="campaign offers spring.ledger -o offers.csv")
@_ledger_argument
@click.option("--limit", type=int, metavar="N", help="Open at most N new offers.")
@click.option("--layout", metavar="shopify|woocommerce", help="Write coupon codes for a shop's importer.")
@click.option(
    "--product", metavar="HANDLE|SKU", help="With --layout, the one product that the codes are for."
)
@outputs.table_option("offers")
@options.json_option
def offers(
    file: str, limit: int | None, layout: Any, product: str | None, output: str | None, as_json: bool
) -> None:
    """Open an offer for each buyer who is ready, and list all open ones, or the coupons' codes."""
    from spillover.api.coupon_status import Codes

    say = outputs.check_outputs(None, table=output, inputs=(file,), as_json=as_json)
    result = _opened(file).offers(limit, layout=layout, product=product)
    if isinstance(result, Codes):
        outputs.show_table_result(result, output, "codes", as_json, say)
    else:
        show_offers(result, output, as_json, say)


@command.command(cls=help.Command, example="campaign record spring.ledger responses.csv")
@_ledger_argument
@click.argument("responses", required=False)
@click.option("--expire", is_flag=True, help="Count every other open offer as a no.")
@click.option("--correct", is_flag=True, help="Let an answer or an order replace what is on record for it.")
@options.product_option
@options.dates_option
@options.column_option
@options.json_option
def record(file: str, responses: str | None, as_json: bool, **settings: Any) -> None:
    """Record answers: all of a file, or none.

    RESPONSES has the columns buyer and accepted (yes or no), and price if someone paid another than the
    quoted one or bought without an offer. A column such as amount paid or total counts before price.
    For coupons, it is the shop's whole export of orders, as often as you like.
    """
    _show(_opened(file).record(responses, **settings), as_json)


@command.command(cls=help.Command, example="campaign status spring.ledger --report status.html")
@_ledger_argument
@outputs.report_option
@options.json_option
def status(file: str, report: str | None, as_json: bool) -> None:
    """Show where the campaign stands, against what the plan expected."""
    say = outputs.check_outputs(None, page=report, inputs=(file,), as_json=as_json)
    result = _opened(file).status()
    outputs.write_outputs(result, None, report)
    _show(result, as_json, say)
    if report is not None and not as_json:
        say(f"The report is {describe_path(report)}.")


@command.command(cls=help.Command, example="campaign replan spring.ledger --market market.toml")
@_ledger_argument
@click.option("--market", metavar="FILE", help=f"TOML with any of {', '.join(PARAMETERS)} and segments.")
@options.limit_options
@options.seed_option
@options.effort_option
@options.time_limit_option
@options.threads_option
@options.json_option
def replan(file: str, market: str | None, as_json: bool, **settings: Any) -> int:
    """Plan afresh for those who have had no offer.

    The market's parameters and the limits stay as they are, but for those given here.
    """
    campaign = _opened(file)
    with progress_context() as progress:
        result = campaign.replan(market=market, progress=progress, **settings)
    _show(result, as_json)
    return exit_status(result.stopped)


@command.command(cls=help.Command, example="campaign export spring.ledger -o sales.csv")
@_ledger_argument
@click.option("-o", "--output", metavar="HISTORY.csv", help="Write it here, and not to standard output.")
@options.json_option
def export(file: str, output: str | None, as_json: bool) -> None:
    """Write the history of offers and answers, for spillover fit."""
    from spillover.api.campaign import export_with_status

    output = output or (None if as_json else "-")
    say = outputs.check_outputs(None, table=output, inputs=(file,), as_json=as_json)
    now, history = export_with_status(file, output)
    note(*now.notes)
    if as_json:
        print_json(
            now.to_dict()
            | (
                {}
                if output
                else {"history": history.astype(object).where(history.notna(), None).to_dict("records")}
            )
        )
    else:
        say(f"The history is {describe_path(output or '-')}. Rows: {len(history):,}.")
