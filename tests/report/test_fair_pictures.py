import dataclasses
import io

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager, image

import sapg_opt
from sapg_opt import plots
from sapg_opt.report.pictures import fonts
from sapg_opt.report.pictures.style import new_axes, new_figure

LETTER = "\U000f1234"  # for private use, so that no font on the machine has it


@pytest.fixture(scope="module")
def year():
    return sapg_opt.simulate("trough-330")


def with_outage(year, is_out):
    off = {name: year.hourly[name].mask(is_out, 0.0) for name in ("load", "solar_heat_mw")}
    return dataclasses.replace(year, hourly=year.hourly.assign(**off))


def days_shown(result):
    edges = plots.week(result).axes[1].patches[0].get_data().edges
    return set(range(round(edges[0]), round(edges[-1])))


def test_the_typical_week_moves_out_of_an_outage(year):
    usual, day = days_shown(year), year.hourly.index // 24
    out = with_outage(year, day.isin(sorted(usual)[:4]))
    assert not days_shown(out) & set(sorted(usual)[:4])
    assert plots.week(out).get_suptitle().startswith("A typical week")


def test_no_week_is_called_typical_if_each_has_an_outage(year):
    day = year.hourly.index // 24
    out = with_outage(year, (day % 7 < 3) & ~day.isin([98, 99]))
    assert {98, 99} <= days_shown(out)
    assert plots.week(out).get_suptitle().startswith("The week with the least outage")


@pytest.fixture
def _installed_font(tmp_path, monkeypatch):
    """A font whose one letter is a solid square, installed after matplotlib listed the fonts."""
    pen, builder = TTGlyphPen(None), FontBuilder(1000, isTTF=True)
    pen.moveTo((0, 0))
    for corner in ((0, 1000), (1000, 1000), (1000, 0)):
        pen.lineTo(corner)
    pen.closePath()
    builder.setupGlyphOrder([".notdef", "square"])
    builder.setupCharacterMap({ord(LETTER): "square"})
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()})
    builder.setupHorizontalMetrics({".notdef": (1000, 0), "square": (1000, 0)})
    builder.setupHorizontalHeader(ascent=1000, descent=0)
    builder.setupNameTable({"familyName": "Squares", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path := str(tmp_path / "squares.ttf"))
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [path])
    fonts._register_new_fonts.cache_clear()


def black_pixels(figure):
    figure.savefig(png := io.BytesIO(), dpi=72)
    return np.sum(image.imread(io.BytesIO(png.getvalue()))[..., 0] < 0.1)


def test_a_letter_without_a_font_is_one_clear_warning():
    with pytest.warns(sapg_opt.InputWarning, match="No installed font"):
        black_pixels(new_figure("\U000f4321"))


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("_installed_font")
def test_an_installed_font_draws_the_letters_that_matplotlibs_lacks():
    assert black_pixels(new_figure(LETTER * 10)) == pytest.approx(10 * 12**2, rel=0.2)
    figure, axes = new_axes("")
    axes.barh([LETTER * 10, "b"], [1, 2], color="red")
    assert black_pixels(figure) > 10 * 9**2
