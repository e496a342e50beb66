"""Finds a driver by its name in bench.toml: one of ours, or a lab's own from an installed package."""

import inspect
from importlib import metadata

from bench_agent.config_table import Table
from bench_agent.drivers import DRIVERS
from bench_agent.drivers.base import Driver, Meter, Source

GROUP = "etalon.drivers"


def find_driver(table: Table) -> type[Driver]:
    """Only the plug-in that `table` names is imported, so a broken one spoils no other bench."""
    offered = metadata.entry_points(group=GROUP)
    name = table.choice("driver", sorted({*DRIVERS, *offered.names}))
    points = {point.value: point for point in offered if point.name == name}
    if name in DRIVERS and not points:
        return DRIVERS[name]
    if name in DRIVERS or len(points) > 1:
        rivals = " and ".join([*(["a built-in driver"] if name in DRIVERS else []), *sorted(points)])
        raise table.error("driver", f"is {name}, which names {rivals}; rename or remove a plug-in")
    [(origin, point)] = points.items()
    try:
        driver = point.load()
    except (Exception, SystemExit) as error:
        raise table.error("driver", f"is the plug-in {origin}, which cannot be loaded: {error!r}") from error
    if not (isinstance(driver, type) and issubclass(driver, Source | Meter)):
        raise table.error("driver", f"is the plug-in {origin}, which is neither a Source nor a Meter")
    lacking = sorted(driver.__abstractmethods__) if inspect.isabstract(driver) else []
    lacking += [] if isinstance(getattr(driver, "model", None), str) else ["model"]
    if lacking:
        raise table.error("driver", f"is the plug-in {origin}, which lacks {', '.join(lacking)}")
    return driver
