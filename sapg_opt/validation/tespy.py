"""The same 600 MW cycle as TESPy solves it. Each row shows the worst of its points."""

from sapg_opt.case.loading import load_case
from sapg_opt.files import bundled_path
from sapg_opt.modes import MODES
from sapg_opt.plant.plant import Plant
from sapg_opt.validation.row import Row, reference_figures, within_share

SOURCE = "TESPy"


def rows() -> list[Row]:
    reference = reference_figures("tespy")
    plant = Plant(load_case(bundled_path("data", "reference", "tespy-600.toml")))
    found = []
    for mode in MODES:
        power, heat, flows = [], [], []
        for given in (point for point in reference["points"] if point["mode"] == mode):
            point = plant.solve(given["load"], given["solar_heat_mw"], mode)
            where = f"load {given['load']:g} and {given['solar_heat_mw']:g} MW"
            power.append((given["net_power_mw"], point.net_power_mw, where))
            heat.append((given["boiler_heat_mw"], point.boiler_heat_mw, where))
            flows += [
                (flow_kg_s, point.extractions[name].flow_kg_s, f"{where}, heater {name}")
                for name, flow_kg_s in given["extractions_kg_s"].items()
            ]
        for name, pairs, share, unit in (
            ("net power", power, reference["power_tolerance"], "MW"),
            ("boiler heat", heat, reference["power_tolerance"], "MW"),
            ("extraction flow", flows, reference["flow_tolerance"], "kg/s"),
        ):
            theirs, ours, where = max(pairs, key=lambda pair: abs(pair[1] / pair[0] - 1))
            quantity = f"{name}, {mode}, worst of {len(pairs)}"
            found.append(within_share(SOURCE, quantity, theirs, ours, share, unit, f"At {where}."))
    return found
