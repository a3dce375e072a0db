"""The boiler that the case asks for."""

from sapg_opt.plant.flowsheet.boiler.boiler_ports import BoilerPorts
from sapg_opt.plant.flowsheet.boiler.sectioned_boiler import SectionedBoiler
from sapg_opt.plant.flowsheet.boiler.steam_controls import (
    control_air_and_reheat,
    control_main_steam,
)
from sapg_opt.plant.flowsheet.boiler.surface_sizes import size_surfaces
from sapg_opt.plant.flowsheet.diagram import Diagram
from sapg_opt.plant.flowsheet.schemes.scheme import Scheme
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.unit_models.simple_boiler import SimpleBoiler


def add_boiler(diagram: Diagram, scheme: Scheme) -> BoilerPorts:
    plant = diagram.case.plant
    if plant.boiler.model == "sections":
        sectioned = SectionedBoiler(diagram, scheme)
        size_surfaces(sectioned)
        control_air_and_reheat(sectioned)
        control_main_steam(sectioned)
        return sectioned.ports
    reheats = dict(zip(("reheat", "second_reheat"), plant.reheats, strict=False))
    passes = {"main": (plant.main_steam.temperature_c + KELVIN, plant.boiler.pressure_ratio)}
    passes |= {name: (r.temperature_c + KELVIN, r.pressure_ratio) for name, r in reheats.items()}
    lines = zip(passes, plant.steam_lines.values(), strict=True)
    curves = {name: [(x, c + KELVIN) for x, c in s.part_load_temperature] for name, s in lines}
    boiler = diagram.add(
        "boiler",
        SimpleBoiler,
        passes=passes,
        lhv_j_kg=plant.coal.lhv_kj_kg * 1e3,
        efficiency=plant.boiler.efficiency,
        no_load_loss=plant.boiler.no_load_loss,
        friction_share=plant.boiler.friction_share,
        part_load_efficiency=plant.boiler.part_load_efficiency,
        part_load_temperature=curves,
    )
    return BoilerPorts(
        feedwater=boiler.main_inlet,
        main_steam=boiler.main_outlet,
        reheaters=[
            (boiler.component(f"{n}_inlet"), boiler.component(f"{n}_outlet")) for n in reheats
        ],
        heat=boiler.heat_duty,
        burner=boiler,
    )
