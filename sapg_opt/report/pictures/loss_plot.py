"""The path from sunlight to electricity."""

from matplotlib.figure import Figure

from sapg_opt.report.pictures.style import GREEN, GREY, ORANGE, SKY, empty_figure, new_axes
from sapg_opt.results.record import YearRecord

_LEVELS = {
    "sunlight": "Sunlight on the aperture",
    "field_heat": "Heat from the field",
    "solar_heat": "Heat into the plant",
    "solar_electricity": "Solar electricity",
}
_LOSSES = {
    "unavailable": "Field unavailable",
    "low_sun": "Stowed at low sun",
    "wind_stow": "Stowed in wind",
    "below_threshold": "Sun too weak to start",
    "cosine": "Cosine of the sun's angle",
    "incidence": "Incidence angle",
    "longitudinal": "Sun's angle along the rows",
    "transversal": "Sun's angle across the rows",
    "shading": "Rows shading each other",
    "end_loss": "Ends of the collectors",
    "customized": "Your change to the field",
    "receiver": "Receiver's heat loss",
    "receiver_reflection": "Receiver's reflection",
    "field_size": "Size of the field",
    "overnight_cooling": "Field cooling overnight",
    "exchanger_cooling": "Exchanger cooling overnight",
    "warm_up": "Warming up",
    "minimum_flow": "Below the minimum flow",
    "defocused": "Defocused above the rating",
    "dumped": "Dumped: no room for it",
    "exchanger_start_up": "Exchanger starts",
    "charging": "Charging the tanks",
    "tanks": "Tanks' heat loss",
    "left_in_storage": "Left in the tanks",
    "standby": "Drives and freeze protection",
}
_LEAST_MWH = 0.05


def energy_path(result: YearRecord) -> Figure:
    """Each loss between the sunlight and the solar electricity, with its share of the first bar."""
    chain = {
        k: mwh for k, mwh in result.losses_mwh.items() if k in _LEVELS or abs(mwh) > _LEAST_MWH
    }
    whole_mwh = max(chain.values())
    if whole_mwh < _LEAST_MWH:
        return empty_figure("No heat is collected.")
    span = "in a year" if result.period["years"] else "in these hours"
    origin = "sunlight" if "sunlight" in chain else "heat"
    figure, axes = new_axes(f"From {origin} to electricity, {span}", 1.1 + 0.25 * len(chain))
    first_mwh, left_mwh = next(iter(chain.values())), 0.0
    for place, (name, mwh) in enumerate(chain.items()):
        if name in _LEVELS:
            ends, left_mwh = (0.0, mwh), mwh
            colour = GREEN if name == "solar_electricity" else ORANGE
        else:
            ends, left_mwh = (left_mwh, left_mwh - mwh), left_mwh - mwh
            colour = GREY if mwh > 0 else SKY
        axes.barh(place, ends[1] - ends[0], 0.72, ends[0], color=colour, edgecolor=colour, lw=0.4)
        style = "z,.0f" if abs(mwh) >= 10 else "z.1f"
        text = (format(mwh, style) if name in _LEVELS else f"{-mwh:+{style}}").replace("-", "−")
        text += f"  ({abs(mwh) / first_mwh:.1%})" if first_mwh > 0 else ""
        weight = "bold" if name in _LEVELS else "normal"
        axes.text(max(ends) + 0.01 * whole_mwh, place, text, va="center", size=9, weight=weight)
    names = [(_LEVELS | _LOSSES).get(name, name.replace("_", " ").capitalize()) for name in chain]
    for label, name in zip(axes.set_yticks(range(len(chain)), names), chain, strict=True):
        label.label1.set_fontweight("bold" if name in _LEVELS else "normal")
    axes.set(xlabel="MWh", xlim=(min(left_mwh, 0), 1.36 * whole_mwh), ylim=(len(chain) - 0.4, -0.6))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params(axis="x", nbins=6)
    axes.grid(False, axis="y")
    return figure
