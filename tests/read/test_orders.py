"""Exports as shops write them, on their way to a history."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from spillover import SpilloverError, history, load
from spillover.read.buyer_tables.column_choices import column_choices
from spillover.read.buyer_tables.orders import read_orders
from spillover.read.buyer_tables.paid import OpenPrices

NETWORK = load(pd.DataFrame({"source": ["a@x.com"] * 5, "target": [f"{name}@x.com" for name in "bcdef"]}))
SHOPIFY = """Name,Email,Financial Status,Paid at,Fulfillment Status,Accepts Marketing,Currency,Subtotal,Total,Discount Code,Discount Amount,Created at,Lineitem quantity,Lineitem name,Lineitem price,Lineitem sku,Billing Name,Cancelled at,Refunded Amount,Id
#1001,A@x.com,paid,2026-03-01 00:31:00 +0100,fulfilled,no,EUR,64,64,,0,2026-03-01 00:30:00 +0100,1,Bottle,15,B1,Ann,,0.00,51
#1001,,,,,,,,,,,,1,Club Pass - Annual,49,CP,,,,
#1002,b@x.com,refunded,,unfulfilled,yes,EUR,49,49,,0,2026-03-02 10:00:00 +0100,1,Club Pass,49,CP,Bob,,49.00,52
#1003,c@x.com,partially_refunded,,fulfilled,no,EUR,49,49,,0,2026-03-03 10:00:00 +0100,1,Club Pass,49,CP,Cy,,5.00,53
#1004,d@x.com,paid,,unfulfilled,no,EUR,49,49,,0,2026-03-04 10:00:00 +0100,1,Club Pass,49,CP,Di,2026-03-05 10:00:00 +0100,0.00,54
#1005,,paid,,fulfilled,no,EUR,49,49,,0,2026-03-05 10:00:00 +0100,1,Club Pass,49,CP,Guest,,0.00,55
#1006,a@x.com,paid,,fulfilled,no,EUR,49,49,,0,2026-03-06 10:00:00 +0100,1,Club Pass,49,CP,Ann,,0.00,56
#1007,e@x.com,paid,,fulfilled,no,EUR,9,9,,0,2026-03-30 10:00:00 +0200,1,Club Pass Holder,9,H1,Ed,,0.00,57
"""  # noqa: E501
WOO_BY_ITEM = """Order Number,Order Status,Order Date,First Name (Billing),Email (Billing),Order Refund Amount,Order Total Amount,Item Name,Quantity (- Refund),Item Cost,Coupon Code
1,Completed,2026-03-01 00:30,Ann,a@x.com,0,64,Bottle,1,15,
1,Completed,2026-03-01 00:30,Ann,a@x.com,0,64,Club Pass,1,49,
2,Refunded,2026-03-02 10:00,Bob,b@x.com,49,49,Club Pass,0,49,
3,Processing,2026-03-03 10:00,Cy,c@x.com,5,49,Club Pass,1,49,
4,Cancelled,2026-03-04 10:00,Di,d@x.com,0,49,Club Pass,1,49,
5,Completed,2026-03-05 10:00,Guest,,0,49,Club Pass,1,49,
6,Completed,2026-03-06 10:00,Ann,a@x.com,0,49,Club Pass,1,49,
7,Completed,2026-03-30 10:00,Ed,e@x.com,0,9,Bottle,1,9,
"""  # noqa: E501
WOO_BY_ORDER = """order_id,order_date,status,order_total,customer_id,customer_email,line_item_1,line_item_2
1,2026-03-01 00:30:00,wc-completed,64,7,a@x.com,name:Bottle|total:15,name:Club Pass|total:49
2,2026-03-02 10:00:00,wc-refunded,49,8,b@x.com,name:Club Pass|total:49,
3,2026-03-03 10:00:00,wc-processing,49,9,c@x.com,name:Club Pass|total:49,
4,2026-03-04 10:00:00,wc-cancelled,49,10,d@x.com,name:Club Pass|total:49,
5,2026-03-05 10:00:00,wc-completed,49,0,,name:Club Pass|total:49,
6,2026-03-06 10:00:00,wc-completed,49,7,a@x.com,name:Club Pass|total:49,
7,2026-03-30 10:00:00,wc-completed,9,11,e@x.com,name:Bottle|total:9,
"""
STRIPE = """id,Created date (UTC),Amount,Amount Refunded,Currency,Captured,Description,Fee,Refunded date (UTC),Status,Seller Message,Customer Email,Card CVC Status
ch_1,2026-03-01 00:30:00,49.00,0.00,eur,true,Club Pass,1.00,,Paid,Payment complete.,a@x.com,pass
ch_2,2026-03-02 10:00:00,49.00,49.00,eur,true,Club Pass,1.00,2026-03-04 10:00:00,Refunded,Payment complete.,b@x.com,pass
ch_3,2026-03-03 10:00:00,49.00,5.00,eur,true,Club Pass,1.00,2026-03-04 10:00:00,Paid,Payment complete.,c@x.com,fail
ch_4,2026-03-04 10:00:00,49.00,0.00,eur,false,Club Pass,0.00,,Canceled,,d@x.com,
ch_5,2026-03-05 10:00:00,49.00,0.00,eur,true,Club Pass,1.00,,Paid,Payment complete.,,pass
ch_6,2026-03-06 10:00:00,49.00,0.00,eur,true,Club Pass,1.00,,Paid,Payment complete.,a@x.com,pass
ch_7,2026-03-30 10:00:00,9.00,0.00,eur,true,Bottle,1.00,,Paid,Payment complete.,e@x.com,pass
"""  # noqa: E501
EXPORTS = {"shopify": SHOPIFY, "woo by item": WOO_BY_ITEM, "woo by order": WOO_BY_ORDER, "stripe": STRIPE}


@pytest.mark.parametrize("export", EXPORTS)
def test_each_shops_export_gives_the_same_history(write, export):
    result = history(
        NETWORK, write(EXPORTS[export]), 49, coupons={"b@x.com": 0.5, "f@x.com": 0}, product="club pass"
    )
    assert {reason: count for reason, count in result.left_aside.items() if count} == dict.fromkeys(
        ("other_products", "refunded", "cancelled", "guests", "repeat_purchases"), 1
    )
    rows = result.to_frame().set_index("buyer")
    assert set(rows.open_from) == {"2026-03-01 00:00:00"}
    assert rows.date[rows.accepted == "yes"].to_dict() == {
        "a@x.com": "2026-03-01 00:30:00",
        "c@x.com": "2026-03-03 10:00:00",
    }
    assert rows.loc["b@x.com"].tolist()[1:] == ["2026-03-30 23:59:59", 24.5, "no", "yes"]
    assert (result.offers, result.purchases, result.earlier_owners) == (6, 2, 0)


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
def test_earlier_buyers_are_owners_and_the_file_is_a_history(write, tmp_path, ending):
    result = history(
        NETWORK, write(SHOPIFY), 49, product="Club Pass", from_="2026-03-02", until="3 March 2026"
    )
    assert (result.offers, result.purchases, result.earlier_owners, result.left_aside["after_the_end"]) == (
        5,
        1,
        1,
        3,
    )
    result.to_csv(path := tmp_path / f"history.{ending}")
    for source in (path, result):
        market = load(NETWORK, history=source).market
        assert [NETWORK.labels[k] for k in market.owners] == [
            "a@x.com",
            "c@x.com",
        ] and market.refused.size == 4


def test_failed_and_unpaid_orders_and_negative_amounts(write):
    rows = (
        "order,date,customer,amount,status\n1,2026-03-01,a@x.com,49,failed\n2,2026-03-01,b@x.com,49,on-hold\n"
        "3,2026-03-01,c@x.com,49,paid\n4,2026-03-02,c@x.com,-49,refunded\n5,2026-03-02,d@x.com,49,paid\n"
        "5,2026-03-03,d@x.com,-49,paid\n6,2026-03-03,e@x.com,49,paid\n6,2026-03-04,e@x.com,-9,refunded\n"
        "7,2026-03-04,new@x.com,49,paid\n"
    )
    result = history(NETWORK, write(rows), 49)
    assert result.to_frame().query("accepted == 'yes'").buyer.tolist() == ["e@x.com"]
    assert [result.left_aside[key] for key in ("failed", "unpaid", "refunded", "unknown_customers")] == [
        1,
        1,
        2,
        1,
    ]


@pytest.mark.parametrize(
    ("orders", "options", "message"),
    [
        (SHOPIFY, {"product": "Sofa"}, "no order of 'Sofa'. It has 'Club Pass'"),
        (SHOPIFY, {"from_": "soon"}, "must be a date"),
        (SHOPIFY, {"from_": "2026-04-02", "until": "2026-04-01"}, "Swap them"),
        (SHOPIFY, {"from_": "2027-01-01"}, "no order from 2027-01-01 on"),
        (SHOPIFY, {"price": "best"}, "must be the list price"),
        (SHOPIFY.splitlines()[0], {}, "has no orders"),
        ("email,amount\na@x.com,49\n", {}, "needs the date of each order"),
        ("email,date\na@x.com,2026-03-01\n", {"product": "Sofa"}, "needs a column of products"),
        ("email,date\nz@y.com,2026-03-01\n", {}, "names no buyer of the network"),
        ("email,date,status\na@x.com,2026-03-01,teleported\n", {}, "line 2: .* 'teleported'"),
    ],
)
def test_unusable_orders(write, orders, options, message):
    with pytest.raises(SpilloverError, match=message):
        history(NETWORK, write(orders), **{"price": 49} | options)


@pytest.mark.parametrize(
    "table",
    [
        "email\na@x.com\nc@x.com\ne@x.com\n",
        "First Name,Email,Tier\nAnn,a@x.com,gold\nCy,c@x.com,gold\nEd,e@x.com,\n",
        "Customer ID,First Name,Last Name,Email,Default Address Address1,Total Spent,Tags\n"
        "71,Ann,Lee,a@x.com,1 Main St,12.5,\n72,Cy,Lee,c@x.com,2 Elm St,0,vip\n73,Ann,Wu,e@x.com,,80,\n",
    ],
)
def test_a_table_of_customers_will_do_as_the_network(run, table):
    Path("customers.csv").write_text(table)
    Path("orders.csv").write_text(SHOPIFY)
    status, output, notes = run(
        "history",
        "customers.csv",
        "orders.csv",
        "--price",
        49,
        "--product",
        "Club Pass",
        "--from",
        "2026-03-01",
        "--json",
    )
    assert status == 0 and "no links" in notes
    assert [json.loads(output)[key] for key in ("buyers", "links", "purchases")] == [3, 0, 2]


WOO = (
    "Order Number,Order Date,Email,Cart Discount Amount,Order Total Amount,Order Total Tax Amount,Item Name,"
)
SHOPS = "Name,Created at,Email,Discount Amount,Total,Taxes,Lineitem name,"


def paid_in(write, titles, rows, **column):
    """Rows of an order's number, discount, total and tax, and a line's product, quantity and price."""
    lines = [f"{row[0]},2026-03-0{row[0]},a@x.com,{row[2:]}" for row in rows]
    path, prices = write("\n".join([titles, *lines])), OpenPrices(np.array([55, 41.25, 0]), 0)
    return read_orders(path, NETWORK, "Pass", prices, None, column_choices(column)).paid.tolist()


BEFORE = ["1,0,59.95,0,Pass,1,55", "2,13.75,46.20,0,Pass,1,55", "3,27.50,82.50,0,Pass,2,55"]
AFTER = ["1,0,59.95,0,Pass,1,55", "2,13.75,46.20,0,Pass,1,41.25", "3,27.50,82.50,0,Pass,2,41.25"]


@pytest.mark.parametrize("rows", [BEFORE, AFTER])
@pytest.mark.parametrize("titles", [WOO + "Quantity,Item Cost", SHOPS + "Lineitem quantity,Lineitem price"])
def test_a_discount_is_taken_off_once_whatever_the_titles(write, titles, rows):
    assert paid_in(write, titles, rows) == [55, 41.25, 41.25]
    assert paid_in(write, titles, rows[2:]) == [41.25]


def test_where_the_amounts_cannot_show_it_the_title_says_whether_the_discount_is_off(write):
    assert paid_in(write, WOO + "Quantity,Item Cost", ["1,4,60,0,Pass,1,45"]) == [45]
    assert paid_in(write, SHOPS + "Lineitem quantity,Lineitem price", ["1,4,60,0,Pass,1,45"]) == [41]


def test_tax_is_put_back_only_if_the_shops_prices_include_it(write):
    included = [
        "1,0,59.95,10.40,Pass,1,45.45",
        "2,11.36,41.25,7.16,Pass,1,34.09",
        "3,45.45,0,0,Pass,1,0",
        "4,0,55,8.78,Pass,1,46.22",  # another country's rate
        "5,0,50,8.68,Pass,1,41.32",
    ]
    assert paid_in(write, WOO + "Quantity,Item Cost", included) == [55, 41.25, 0, 55, 50]
    added = ["1,0,59.40,4.40,Pass,1,55", "2,13.75,44.55,3.30,Pass,1,41.25"]
    assert paid_in(write, WOO + "Quantity,Item Cost", added) == [55, 41.25]


def test_a_chosen_column_of_amounts_counts_before_the_price_of_the_line(write):
    assert paid_in(write, WOO + "Quantity,Item Cost", AFTER, paid="Order Total Amount") == [
        59.95,
        46.2,
        41.25,
    ]
    assert paid_in(write, WOO + "Quantity,Each", AFTER, price="Each") == [55, 41.25, 41.25]


def test_free_shipping_and_a_returned_unit_leave_the_price_as_it_is(write):
    titles = SHOPS + "Lineitem quantity,Lineitem price,Subtotal,Refunded Amount"
    rows = ["1,13.75,46.20,0,Pass,1,55,41.25,0", "2,4.95,55,0,Pass,1,55,55,0", "3,0,110,0,Pass,2,55,110,55"]
    assert paid_in(write, titles, [*rows, "4,0,110,0,Pass,2,55,110,10"]) == [41.25, 55, 55, 50]
    kept = WOO + "Quantity (- Refund),Item Cost,Order Refund Amount"
    assert paid_in(write, kept, ["1,0,114.95,0,Pass,1,55,55", "2,0,59.95,0,Pass,1,55,55"]) == [55, 0]


def test_totals_are_not_used_if_they_include_shipping(write):
    titles = "Name,Created at,Email,Amount,Description"
    assert paid_in(write, titles, ["1,55,Pass", "2,41.25,Pass", "3,110,Pass"]) == [55, 41.25, 110]
    assert np.isnan(paid_in(write, titles, ["1,61.95,Pass", "2,48.20,Pass", "3,61.95,Pass"])).all()


def test_payments_that_name_no_product_get_a_note(write):
    orders = write("email,date,description\na@x.com,2026-03-01,Order 1\nb@x.com,2026-03-01,Order 2\n")
    assert "every order was taken as a purchase" in history(NETWORK, orders, 49).notes[0]


def test_orders_of_several_products_as_owners_get_a_note(write):
    assert "whoever bought any of them" in " ".join(load(NETWORK, owners=write(SHOPIFY)).notes)


def test_a_german_export_needs_no_choices(write):
    export = (
        "Bestellnummer;Bestellstatus;Bestelldatum;E-Mail;Artikelname;Menge;Artikelpreis\n"
        "1;In Bearbeitung;07.09.2026;a@x.com;Pass;1;41,25\n2;Abgeschlossen;08.09.2026;b@x.com;Tasse;1;9,95\n"
        "3;Rückerstattet;08.09.2026;c@x.com;Pass;1;55\n4;In Wartestellung;08.09.2026;d@x.com;Pass;1;55\n"
    )
    result = history(NETWORK, write(export), 55, product="Pass")
    assert (result.purchases, result.left_aside["refunded"], result.left_aside["unpaid"]) == (1, 1, 1)
    assert "price from 'Artikelpreis'" in result.table_readings[0]


@pytest.mark.parametrize("as_frame", [False, True])
def test_customers_who_are_referred_by_id_can_be_named_by_address(write, as_frame):
    path = write(
        "Customer ID,Email,Orders,Referred by\n11,a@x.com,3,13\n12,b@x.com,1,11\n13,c@x.com,2,\n", "c.csv"
    )
    customers, orders = (
        pd.read_csv(path) if as_frame else path,
        write("Customer Note,Email,Date\n,a@x.com,2026-03-01\n"),
    )
    with pytest.raises(SpilloverError, match=r"'a@x.com'.*name that column with `target`"):
        history(customers, orders, 49)
    network = load(customers, target="Email")
    links = zip(*network.influence.nonzero(), strict=True)
    assert sorted(network.labels[j][0] + network.labels[i][0] for j, i in links) == ["ab", "ca"]
    assert network.buyers == 3 and history(network, orders, 49).purchases == 1
    assert len(network.notes) == 1 and "looked up in column 'Customer ID'" in network.notes[0]
