"""What the unit's own people read: its limits, and the setpoints of the next days."""

from sapg_opt.economics.accounts.npv_names import capitalised
from sapg_opt.report.pages.section import Section
from sapg_opt.results.equipment_limits import NO_LIMIT
from sapg_opt.results.record import YearRecord

_MODES = {"off": "no solar heat", "fuel-saving": "save fuel", "power-boosting": "boost power"}
_SETPOINTS = {
    "firing_pct": ("Firing, %", ".1f"),
    "coal_t_h": ("Coal, t/h", ",.1f"),
    "net_power_mw": ("Net power, MW", ",.1f"),
    "solar_heat_mw": ("Solar heat, MW", ",.1f"),
    "bypass_t_h": ("Bypass flow, t/h", ",.0f"),
    "fluid_t_h": ("Fluid flow, t/h", ",.0f"),
    "tank_level_pct": ("Tank level, %", ".0f"),
}


def limit_rows(result: YearRecord) -> list[list[str]]:
    """Return the name, both extremes, the limit, the hours for which it binds, and the unit."""

    def shown(value: float | None) -> str:
        return "" if value is None else format(value, "z,.1f" if value >= 10 else "z.2f")

    rows = []
    for row in result.equipment_limits:
        is_named = row.extreme != "lowest" or row.name.startswith(("minimum", "lowest"))
        name = capitalised(row.name if is_named else f"lowest {row.name}")
        figures = map(shown, (row.without_retrofit, row.with_retrofit, row.limit))
        hours = f"{row.binding_hours:,.0f}" if row.binding_hours or row.limit else ""
        rows.append([name, *figures, hours, row.unit or ""])
    return rows


def limits_section(title: str, result: YearRecord) -> Section:
    text = (
        "The highest value of each figure while the unit runs, unless its name says otherwise. A "
        "limit binds in the hours with solar heat in which the unit stands at it. Where no limit "
        "is shown, none was set and nothing holds that figure."
    )
    hours = "Hours a year at the limit" if result.period["years"] else "Hours at the limit"
    head = ["", "Without the retrofit", "With it", "Limit", hours, ""]
    return Section(title, text, table=[head, *limit_rows(result)])


def effect_on_the_unit(result: YearRecord) -> str:
    """Return the stage that is loaded most, the output, and the limit that binds longest."""
    rows = {row.name: row for row in result.equipment_limits}
    stages = [row for row in rows.values() if "stage" in row.name and row.with_retrofit]
    if not stages:
        return "No solar heat reaches the unit."
    stage = max(stages, key=lambda row: row.with_retrofit or 0.0)
    limit = f"the limit is {stage.limit:.0f}%" if stage.limit else "no limit was set for it"
    text = (
        f"The most loaded part of the turbine carries up to {stage.with_retrofit:.0f}% of its "
        f"design flow, against {stage.without_retrofit or 0:.0f}% without the retrofit; {limit}. "
        f"Output reaches {rows['generator'].with_retrofit:,.0f} MW, and the firing goes down to "
        f"{rows['minimum firing'].with_retrofit:.0f}% of design."
    )
    longest = max(rows.values(), key=lambda row: row.binding_hours)
    if not longest.binding_hours:
        return f"{text} No limit holds the solar heat back."
    hours = f"{longest.binding_hours:,.0f} hours"
    return f"{text} The limit that binds longest is the {longest.name}, for {hours}."


def setpoints_section(result: YearRecord) -> Section | None:
    sheet = result.setpoints
    if sheet is None:
        return None
    columns = dict(_SETPOINTS)
    if not result.sizes.storage_mwh:
        del columns["tank_level_pct"]
    table = [["From", "Mode", *(heading for heading, _ in columns.values()), "Held by"]]
    for step in sheet.to_dict("records"):
        mode = _MODES[step["mode"]] if step["coal_t_h"] else "unit off"
        numbers = (format(step[key], "z" + style) for key, (_, style) in columns.items())
        limit = "" if step["binding_limit"] == NO_LIMIT else step["binding_limit"]
        table.append([f"{step['time']:%d %b %H:%M}", mode, *numbers, limit])
    first, hours = sheet["time"].iloc[0], len(sheet) * result.step_h
    text = (
        "Times are local standard time. Firing is the coal flow as a share of design. The bypass "
        "is the water or steam through the solar exchanger, and the fluid is the oil or salt. The "
        "tank level is that at the step's end. setpoints.csv holds the same table."
    )
    return Section(f"Setpoints for {hours:g} hours from {first:%d %B, %H:%M}", text, table=table)
