"""The kinds of shop. The first that supports an instance gets it."""

from typing import TYPE_CHECKING

from gpu_sched.model.instance import Instance
from gpu_sched.shops.graph.shop import GraphShop
from gpu_sched.shops.parallel.shop import ParallelShop
from gpu_sched.shops.permutation.shop import PermutationShop
from gpu_sched.shops.protocol import Shop

if TYPE_CHECKING:
    from gpu_sched.shops.solver import Solver

SHOPS: list[Shop] = [GraphShop(), ParallelShop(), PermutationShop()]


def register(shop: Shop) -> None:
    """It is asked before all that are there."""
    SHOPS.insert(0, shop)


def shop_for(instance: Instance) -> Shop:
    return next(shop for shop in SHOPS if shop.supports(instance))


def solvers() -> list["Solver"]:
    """Of all shops that have one."""
    return [solver for shop in SHOPS if (solver := shop.solver)]
