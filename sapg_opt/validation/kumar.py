"""Kumar and Duan (2021): a 330 MW unit at three loads, with troughs on its top heaters."""

from scipy.optimize import brentq

from sapg_opt.case.loading import load_case
from sapg_opt.plant.plant import Plant
from sapg_opt.validation.row import Row, calibrated, reference_figures, within_share

SOURCE = "Kumar"


def rows() -> list[Row]:
    paper, plant = reference_figures("kumar"), Plant(load_case("trough-330"))
    uncorrected = Plant(plant.case.updated({"plant.off_design.turbine_efficiency": "constant"}))
    design = plant.solve()
    found = [
        calibrated(SOURCE, "power", paper["gross_power_mw"], design.gross_power_mw, "MW"),
        calibrated(SOURCE, "reheat flow", paper["reheat_t_h"], design.reheat_kg_s * 3.6, "t/h"),
        calibrated(SOURCE, "coal", paper["coal_t_h"], design.coal_t_h, "t/h"),
        calibrated(
            SOURCE, "final feedwater", paper["final_feedwater_c"], design.final_feedwater_c, "°C"
        ),
    ]
    for given in paper["part_load"]:
        point, at = plant.solve(given["load"]), f"at {given['load']:.0%} load"
        note = (
            "Bartlett's correction is applied to every stage, and the condenser's pressure does "
            "not fall with load. At constant efficiency it is "
            f"{uncorrected.solve(given['load']).coal_t_h:.1f} t/h."
        )
        coal_t_h = given["coal_t_h"], point.coal_t_h
        found.append(within_share(SOURCE, f"coal {at}", *coal_t_h, 0.03, "t/h", note))
        temperatures_c = given["final_feedwater_c"], point.final_feedwater_c
        found.append(Row(SOURCE, f"final feedwater {at}", "predicted", *temperatures_c, 4.0, "°C"))

    heats_mw = [_heat_displacing_mw(plant, g["extractions_fall"]) for g in paper["displacement"]]
    for given, heat_mw in zip(paper["displacement"], heats_mw, strict=True):
        saved = 100 * plant.solve(1.0, heat_mw).coal_saved_t_h / design.coal_t_h
        quantity = f"coal saved when the extractions fall by {given['extractions_fall']:.0%}"
        found.append(within_share(SOURCE, quantity, given["coal_saved_percent"], saved, 0.12, "%"))
    at_full_load_t_h = plant.solve(1.0, heats_mw[0]).coal_saved_t_h
    for given in paper["part_load"]:
        ratio = plant.solve(given["load"], heats_mw[0]).coal_saved_t_h / at_full_load_t_h
        quantity = f"saving at {given['load']:.0%} load over that at full load"
        found.append(Row(SOURCE, quantity, "predicted", given["saving_ratio"], ratio, 0.04))
    return found


def _heat_displacing_mw(plant: Plant, share: float) -> float:
    def displaced_kg_s(heat_mw: float) -> float:
        extractions = plant.solve(1.0, heat_mw).extractions
        return sum(extractions[name].flow_kg_s for name in plant.case.integration.heaters)

    left_kg_s = (1 - share) * displaced_kg_s(0.0)
    return brentq(
        lambda q: displaced_kg_s(q) - left_kg_s, 0.0, plant.solar_heat_limit_mw(), xtol=1e-4
    )
