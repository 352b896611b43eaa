"""A scenario's vehicles as a whole: what is assumed of them, and the words by which its sections call them."""

from collections.abc import Collection

from scenarios.document import Document
from scenarios.findings import MOST_OF_A_KIND, Findings
from sim.core.phrases import listed, quoted, suggestion
from sim.inputs.fleet import Freight, Vehicle
from sim.inputs.scenario import Demand, Scenario
from sim.inputs.vehicle_classes import class_of, vehicle_classes
from sim.inputs.vehicle_kinds import KIND_NAMES, MIXED_FUEL
from sim.network.regulations import VehicleKind

_MEASURES = ("gross_weight_t", "height_m", "width_m", "length_m", "axle_load_t")  # In the order of a `Size`.


def assumptions_about(source: Demand | Vehicle, *, has_pcu: bool) -> str:
    """What its row or section leaves out, and what stands in for that, as in "kind lorry, height_m 3.8"."""
    taken = class_of(source)
    assumed = [] if source.kind else [f"kind {KIND_NAMES[taken.kind]}"]
    assumed += [
        f"{key} {value:g}" for key, value in zip(_MEASURES, taken.size, strict=True) if not getattr(source, key)
    ]
    assumed += [] if source.fuel else [f"fuel {taken.fuel}"]
    assumed += [] if has_pcu else [f"pcu {taken.pcu:g}"]
    if isinstance(source, Vehicle) and taken.max_speed_kmh != source.max_speed_kmh:
        assumed.append(f"max_speed_kmh {taken.max_speed_kmh:g}")
    return ", ".join(assumed)


def is_plain_car(block: Demand) -> bool:
    """Whether it is what a demand is unless it says otherwise, of which nothing need be said."""
    return block.vehicle_class.casefold() == "car" and class_of(block).kind == VehicleKind.CAR


def check_called_classes(document: Document, freight: Freight | None, findings: Findings) -> None:
    """A misspelt class would ban or charge nobody, and one with two meanings the wrong vehicles."""
    vehicles = freight.vehicles if freight else ()
    present = {name for vehicle in vehicles for name in (_class_name(vehicle), vehicle.type)}
    present |= {name for section in document.settings.demand for name in section.class_names.values()}
    known = sorted(present | {"car", "truck"})
    for key, section in (*document.numbered("restriction"), *document.numbered("charge")):
        where, words = document.where(f"{key}.classes"), section.classes or ()
        for name in words:
            if name.casefold() not in map(str.casefold, known):
                findings.fault(f"{where}: no vehicle is a {quoted(name)}; {suggestion(name, known)}")
            elif name.casefold() not in map(str.casefold, present):
                fate = "charged" if key.startswith("charge") else "barred"
                findings.warn(f"{where}: no vehicle is a {quoted(name)}, so none is {fate} as one")
        if "classes" in section.model_fields_set:
            refuse_two_meanings(words, document, freight, where, findings)


def check_called_fuels(scenario: Scenario, document: Document, findings: Findings) -> None:
    """A rule for some fuels may hold for nobody, or for only a part of the cars that one class stands for."""
    classes = vehicle_classes(scenario)
    for key, section in (*document.numbered("restriction"), *document.numbered("charge")):
        if not section.fuels:
            continue
        where = document.where(f"{key}.fuels")
        called = [each for each in classes if each.is_among(section.classes or (), ())]
        mixed = {each.name for each in called if each.fuel == MIXED_FUEL and not each.is_among((), section.fuels)}
        if mixed and not {"diesel", "petrol"}.isdisjoint(section.fuels):
            findings.warn(
                f"{where}: it does not hold for {listed(sorted(map(quoted, mixed)))}, whose cars are both petrol and "
                "diesel; name both fuels, or split that [[demand]] and give each part its fuel"
            )
        elif called and not any(each.is_among((), section.fuels) for each in called):
            findings.warn(f"{where}: no vehicle that it names has such a fuel, so it holds for none")


def _class_name(vehicle: Vehicle) -> str:
    """A bike is no truck, though its row names no class."""
    return vehicle.vehicle_class if class_of(vehicle).is_called(vehicle.vehicle_class) else KIND_NAMES[VehicleKind.BIKE]


def refuse_two_meanings(
    words: Collection[str], document: Document, freight: Freight | None, where: str, findings: Findings
) -> None:
    """A word that is a type and a class is in doubt if it calls some truck as only one of them, and no other does."""
    settings = document.settings.freight
    if freight is None or settings is None or settings.shared_names:
        return
    rows = sorted({(vehicle.type.casefold(), vehicle.vehicle_class.casefold()) for vehicle in freight.vehicles})
    called = {word.casefold() for word in words}
    shared = called & {name for name, _ in rows} & {name for _, name in rows}
    for word in sorted(shared)[:MOST_OF_A_KIND]:
        only_by_class = [name for name, class_name in rows if class_name == word and name not in called]
        only_by_type = [class_name for name, class_name in rows if name == word and class_name not in called]
        if only_by_class:
            others = listed(list(map(quoted, only_by_class)))
            findings.fault(
                f"{where}: {quoted(word)} is a type of the fleet, and also the class of {others}; to mean the type "
                f"alone, rename it or give the others a class of their own, and to mean them all, name {others} too"
            )
        elif only_by_type:
            findings.fault(
                f"{where}: {quoted(word)} is a class of the fleet, and also the type of some trucks of class "
                f"{listed(list(map(quoted, only_by_type)))}; rename the type or the class"
            )
