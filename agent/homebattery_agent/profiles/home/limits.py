"""The bank's current limits."""

from collections.abc import Callable, Iterator

from homebattery_agent.config.model import Battery, Config
from homebattery_agent.config.profile import AddCurves
from homebattery_agent.config.signals import BANK
from homebattery_agent.engine.tables import Derived, Limit, Share, Sharing, Signal, Tables
from homebattery_agent.engine.vocabulary import Operation
from homebattery_agent.protection import effects
from homebattery_agent.protection.interface import Adjustment, setting_signal

RECOVERY_STEPS = 10
RECOVERY_INTERVAL = 6
LONGEST_HICCUP = 120  # s of silence, after which a limit still returns at once
UNLIMITED = 1e5  # A


def adjustments(config: Config) -> Iterator[Adjustment]:
    for direction in effects.DIRECTIONS:
        most = sum(getattr(pack, f"max_{direction}_current") for pack in config.batteries)
        yield Adjustment(f"bank.max_{direction}_current", most, min(1, most), most, "A")


def add_current_limit(tables: Tables, direction: str, config: Config, add_curves: AddCurves) -> tuple[str, ...]:
    """Each pack's own limit is the lowest of its maximum, its BMS's and its curves.

    Returns the ceilings that a device is escalated for passing: those that protect the battery, unlike a cap.
    """
    limit, packs = f"{direction}_current", config.batteries

    def maximum(pack: Battery | None) -> float:
        return float(getattr(pack, f"max_{limit}")) if pack else sum(map(maximum, packs))

    rides = config.off_grid and direction == "discharge"

    def ordered(pack: Battery) -> tuple[str, ...]:
        """Its BMS's limit, which holds on while the pack rides through."""
        return f"{pack.name}.{limit}_limit", *([f"{pack.name}.held_current_limit"] if rides else [])

    def sharing(name: str, ceilings: Callable[[Battery], tuple[str, ...]], evenness: float) -> str:
        shares = (Share(ceilings(pack), pack.judged_capacity, f"{pack.name}.{direction}_idle") for pack in packs)
        tables.sharings.append(Sharing(name, tuple(shares), evenness))
        return name

    curves = add_curves(limit, maximum)
    tables.signals += (Signal(f"{pack.name}.max_{limit}", initial=maximum(pack)) for pack in packs)
    shared = sharing(
        f"{BANK}.{direction}_ceiling",
        lambda pack: (f"{pack.name}.max_{limit}", *ordered(pack), *curves[pack]),
        config.bank.sharing / 100,
    )
    protective = (shared, *curves[None])
    tables.limits.append(
        Limit(
            f"limit:{limit}",
            (*protective, f"recovery.{direction}", f"cap.{limit}", setting_signal(f"bank.max_{limit}")),
            zeroed_by=effects.stopped(set(effects.DIRECTIONS[direction]) & set(config.classes)),
            step=maximum(None) / RECOVERY_STEPS,
            interval=RECOVERY_INTERVAL,
            starting=effects.STARTING,
            hiccup=effects.BATTERY_UNREAD if config.off_grid else 0,
            longest_hiccup=LONGEST_HICCUP,
        )
    )
    # A relay knows no limit, so an order to carry nothing is obeyed by switching off. A curve's 0 is no such
    # order: it comes before the lock, and a relay that followed it would never let the pack reach that.
    orders = {name: f"{pack.name}.{direction}_idle" for pack in packs for name in ordered(pack)}
    members = (*orders, f"{packs[0].name}.max_{limit}", f"cap.{limit}")
    tables.summaries.append(
        Derived(f"{BANK}.{direction}_room", Operation.MINIMUM, members, unless=tuple(orders.values()))
    )
    if not rides:
        return protective
    # An off-grid inverter cannot choose its load, so a tapered limit only warns.
    tables.signals.append(Signal(f"{BANK}.unlimited", initial=UNLIMITED))
    tables.ceilings += [
        Derived(f"{BANK}.bearable_load", Operation.MINIMUM, (*protective, setting_signal(f"bank.max_{limit}"))),
        Derived(f"{BANK}.excess_load", Operation.DIFFERENCE, (f"{BANK}.known_{limit}", f"{BANK}.bearable_load")),
    ]
    return (sharing(f"{BANK}.ordered_load", lambda pack: (*ordered(pack), f"{BANK}.unlimited"), 1),)
