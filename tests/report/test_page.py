import re
from html.parser import HTMLParser

import numpy as np
import pytest

import sapg_opt
from sapg_opt import plots
from sapg_opt.report.pages.page import report_page
from sapg_opt.report.pictures.style import inline_svg, new_figure, rounded

STORING = {"design.storage": "3 h", "design.solar_multiple": 1.5}


class Page(HTMLParser):
    def __init__(self, result):
        super().__init__()
        self.tags, self.links, self.pieces = [], [], []
        self.source = report_page(result)
        self.feed(self.source)
        self.text = " ".join(self.pieces)
        self.pictures = self.tags.count("svg")
        assert "cannot be shown" not in self.text
        assert not re.search(r"\b(nan|inf|None)\b", self.text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        if self.lasttag != "style":
            self.pieces.append(data.strip())


@pytest.fixture(scope="module")
def best():
    return sapg_opt.optimize("trough-330", verify=20)


@pytest.fixture(scope="module")
def page(best):
    return Page(best)


def test_the_page_needs_nothing_but_itself(page):
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert not re.search(r"https?:|url\((?!#)|@import|<script|<link", page.source)


def test_the_answer_comes_before_any_picture(best, page):
    opening = page.source.partition("<svg")[0].replace("\xa0", " ")
    assert f"build {round(best.design.aperture_m2, -3):,.0f} m² of parabolic troughs" in opening
    assert f"avoids {round(best.annual.co2_avoided_t, -2):,.0f} t of CO2" in opening
    assert f"costs {best.economics.capital_cost / 1e6:.1f} million USD to build" in opening
    assert ("does not pay" in opening) == (best.economics.npv < 0)
    assert "20 were solved again" in opening
    assert opening.count("<tr>") == len(best.case.assumptions)
    assert "Daggett" in opening
    assert "The capital costs are" in opening


def test_the_page_holds_every_picture(page):
    titles = ("Stage 1", "Exergy:", "From sunlight", "Energy by month", "by day and hour")
    titles += ("A typical week", "around the optimum", "Capital of", "cash flow", "NPV")
    pictures = re.findall("<svg.*?</svg>", page.source, re.DOTALL)
    assert all(title in picture for title, picture in zip(titles, pictures, strict=True))


def test_a_loaded_result_gives_the_same_page(best, page, tmp_path):
    assert report_page(sapg_opt.load_result(best.save(tmp_path, report=False))) == page.source


def test_a_users_text_stays_text():
    name, heater = '</title><script>"$\\frac$" & {{ 7 * 7 }}', "<i>$x^$电"
    keys = {"name": name, "source": "<img src=x>", "plant.stages.5.heater.name": heater}
    day = sapg_opt.schedule(sapg_opt.load_case("trough-330", keys), start="06-21")
    page = Page(day)
    assert not {"script", "img", "i"} & set(page.tags)
    assert page.pieces.count(name) == 2  # the title and the heading
    assert heater in page.pieces
    assert "$\\frac$" in inline_svg(plots.overview(day))


def test_a_day_has_no_yearly_figures():
    day = sapg_opt.schedule(sapg_opt.load_case("trough-330", STORING), start="06-21 05:00")
    page = Page(day)
    assert "In these 24 hours" in page.text
    assert "Stored (MWh)" in page.text
    assert "Cash flow" not in page.text
    assert [tick.get_text() for tick in plots.modes(day).axes[0].get_xticklabels()] == [
        "21 Jun",
        "22 Jun",
    ]
    with pytest.raises(sapg_opt.InputError, match="the accounts need a year"):
        plots.cash_flow(day)


def test_a_night_has_nothing_to_show_but_does_not_fail():
    page = Page(sapg_opt.schedule("trough-330", start="01-10", hours=3))
    assert "No heat is collected." in page.text


def test_building_nothing_is_an_answer():
    nothing = sapg_opt.optimize("trough-330", "npv")
    page = Page(nothing)
    assert "Build nothing: even the design nearest to paying would lose" in page.text
    assert page.pictures == 2
    with pytest.raises(sapg_opt.InputError, match="builds something"):
        plots.objective(nothing)


def test_a_heat_series_has_no_aperture_or_sunlight(tmp_path):
    np.savetxt(tmp_path / "heat.csv", np.full(8760, 30.0), header="heat (MW)", comments="")
    field = {"collector": "heat-series", "heat_series": {"file": str(tmp_path / "heat.csv")}}
    field |= {"inlet_temperature": "220 °C", "outlet_temperature": "350 °C"}
    page = Page(sapg_opt.simulate(sapg_opt.load_case("trough-330", {"field": field, "design": {}})))
    assert "a 30.0 MW exchanger on the heat source" in page.text
    assert "From heat to electricity" in page.text


def test_the_months_of_several_years_add_up_to_a_mean_year():
    case = sapg_opt.load_case("trough-330", STORING)
    years = sapg_opt.simulate(case, "mixed", weather=[case.site.weather] * 3)
    field, plant = plots.monthly_energy(years).axes[0].containers
    assert len(field) == 12
    assert 1e3 * field.datavalues.sum() == pytest.approx(years.annual.field_heat_mwh)
    assert 1e3 * plant.datavalues.sum() == pytest.approx(years.annual.solar_heat_mwh)
    assert plots.modes(years).axes[0].get_xticklabels()[-1].get_text() == "Year 3"


def test_each_half_hour_has_its_cell_in_the_map_of_modes(shared):
    weather = shared / "weather" / "colorado_40.53_-108.54_psm4_30min_2023.csv"
    result = sapg_opt.simulate("trough-330", "mixed", weather=weather)
    red, _, blue = np.moveaxis(plots.modes(result).axes[0].images[0].get_array(), -1, 0)
    time, mode = result.hourly["time"].dt, result.hourly["mode"].to_numpy()
    tint = (red - blue)[2 * time.hour + time.minute // 30, time.day_of_year - 1]
    assert red.shape == (48, 365)
    assert (np.sign(tint) == 1 * (mode == "power-boosting") - (mode == "fuel-saving")).all()


def test_each_loss_starts_where_the_last_one_ended(best):
    (axes,) = plots.energy_path(best).axes
    left_mwh = best.losses_mwh["sunlight"]
    for bar in axes.patches:
        assert (bar.get_x() or bar.get_width()) == pytest.approx(left_mwh, abs=1.0)
        left_mwh = bar.get_x() + bar.get_width()
    assert left_mwh == pytest.approx(best.annual.solar_electricity_mwh)


def test_a_week_starts_on_the_day_asked_for(best):
    heat, price = plots.week(best, start="04-10").axes
    steps = best.hourly[best.hourly["time"].dt.strftime("%m-%d").between("04-10", "04-16")]
    assert price.patches[0].get_data().values.tolist() == steps["price"].tolist()
    delivered = sum(patch.get_data().values for patch in heat.patches[:-1])
    assert delivered.tolist() == steps["solar_heat_mw"].tolist()
    with pytest.raises(sapg_opt.InputError, match="from 01-01 to 12-31"):
        plots.week(best, start="April")


def test_a_picture_says_what_it_needs(best):
    with pytest.raises(sapg_opt.InputError, match="result of study, not a YearResult"):
        plots.sweep(best)
    with pytest.raises(sapg_opt.InputError, match="result of sensitivity, not a Case"):
        sapg_opt.plots.tornado(best.case)
    assert plots.tornado(best, "lcoe_per_kwh").get_suptitle() == "Retrofit: LCOE"


def test_a_figure_shows_in_jupyter_without_pyplot():
    assert new_figure("A title")._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("value", "text"),
    [(189626.1, "190,000"), (0.096445, "0.0964"), (99.96, "100"), (-33.96, "-34.0"), (0.0, "0")],
)
def test_rounding_keeps_three_digits(value, text):
    assert rounded(value) == text
