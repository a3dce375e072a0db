"""The boiler that the case asks for."""

from sapg_opt.plant.flowsheet.boiler_ports import BoilerPorts
from sapg_opt.plant.flowsheet.diagram import Diagram
from sapg_opt.plant.flowsheet.schemes.scheme import Scheme
from sapg_opt.plant.flowsheet.sectioned_boiler import SectionedBoiler
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.unit_models.simple_boiler import SimpleBoiler


def add_boiler(diagram: Diagram, scheme: Scheme) -> BoilerPorts:
    plant = diagram.case.plant
    if plant.boiler.model == "sections":
        return SectionedBoiler(diagram, scheme).ports
    reheats = dict(zip(("reheat", "second_reheat"), plant.reheats, strict=False))
    passes = {"main": (plant.main_steam.temperature_c + KELVIN, plant.boiler.pressure_ratio)}
    passes |= {name: (r.temperature_c + KELVIN, r.pressure_ratio) for name, r in reheats.items()}
    boiler = diagram.add(
        "boiler",
        SimpleBoiler,
        passes=passes,
        lhv_j_kg=plant.coal.lhv_kj_kg * 1e3,
        efficiency_curve=plant.boiler.efficiency_curve,
    )
    return BoilerPorts(
        feedwater=boiler.main_inlet,
        main_steam=boiler.main_outlet,
        reheaters=[
            (boiler.component(f"{n}_inlet"), boiler.component(f"{n}_outlet")) for n in reheats
        ],
        heat=boiler.heat_duty,
        coal_flow=boiler.coal_flow,
    )
