"""The menu must earn at least as much as the curve, and have the properties that the proof uses."""

from itertools import product

import numpy as np
import pytest
from oracles import survival

from spillover.model.demand import Demand
from spillover.model.market import Market
from spillover.proof.checker.menu import menu_for
from spillover.proof.checker.offers import polygon

SHAPES = [0.0, 0.5, 0.62, 0.9, 0.999, 1.0, 1.001, 1.7, 3.0, 5.5, 8.0]
MENUS = [menu_for(Market(shape=shape, cost=cost)) for shape, cost in product(SHAPES, (0, 1))]


@pytest.mark.parametrize("shape", SHAPES)
def test_the_polygon_lies_above_the_curve_and_close_to_it(shape):
    z = np.r_[0, np.geomspace(1e-12, 1e3, 200_000)]
    p = survival(z, shape)
    x, h = polygon(Demand(shape), has_markups=True)
    assert (np.diff(x) > 0).all() and (x[0], x[-1]) == (0, 1)
    gap = np.interp(p, x, h) - p * z
    assert gap.min() >= 0
    assert gap[(z > 0.3) & (p > 0.1)].max() < 1e-3 * h.max()
    assert (np.diff(h[1:] / x[1:]) < 1e-12).all()  # the price falls, as the bonus assumes


@pytest.mark.parametrize("menu", MENUS)
def test_f_gives_an_inner_product_and_is_hardly_raised(menu):
    centre = np.eye(menu.x.size) - 1 / menu.x.size
    assert np.linalg.eigvalsh(centre @ menu.f @ centre).max() < 1e-14
    raised = menu.f - np.maximum(np.outer(menu.x, menu.h), np.outer(menu.h, menu.x))
    assert 0 <= raised.min() <= raised.max() < 1e-12


@pytest.mark.parametrize(("shape", "least"), [(0.0, 0.25), (1.0, 0.135), (8.0, 0.56)])
def test_with_a_cost_the_menu_starts_where_the_inner_product_does(shape, least):
    assert menu_for(Market(shape=shape, cost=1)).x[0] == pytest.approx(least, abs=0.012)


@pytest.mark.parametrize("menu", MENUS)
def test_the_cuts_hold_and_one_is_reached(menu):
    terms = np.stack(
        np.broadcast_arrays(1, menu.raised[:, None], menu.h[:, None], menu.raised, menu.h), axis=-1
    )
    for cuts, earned in ((menu.mutual_cuts, menu.f), (menu.one_way_cuts, np.outer(menu.x, menu.h))):
        slack = (terms @ cuts.T - earned[..., None]).min(axis=(0, 1))
        assert slack.min() > -1e-16 and slack.min() < 1e-12


@pytest.mark.parametrize("menu", MENUS[1::2])
def test_the_bonus_covers_every_pair_of_offers_below_the_menu(menu):
    x, h = np.c_[menu.below, [menu.x, menu.h]]
    is_raised = np.arange(x.size) <= menu.below.shape[1]

    def profit(x, h, own, weight, cost):
        alone = own * h - cost * x
        return alone[:, None] + alone + weight * np.maximum(np.outer(x, h), np.outer(h, x))

    for terms in product((0, 1), (0.1, 1, 10), (0.1, 1)):
        extra = menu.bonus(*(np.array([terms[k]]) for k in (1, 0, 2)))[0] * is_raised
        counted = profit(np.where(is_raised, menu.x[0], x), np.where(is_raised, menu.h[0], h), *terms)
        assert (counted + extra[:, None] + extra >= profit(x, h, *terms) - 1e-12).all()
