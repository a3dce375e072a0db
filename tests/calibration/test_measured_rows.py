"""Measurements in the layouts that historians and spreadsheets give."""

import numpy as np
import pandas as pd
import pytest

import sapg_opt
from sapg_opt import InputError, InputWarning
from sapg_opt.calibration.measured_rows import read_measurements
from tests.series.samples import write

TAGS = {"U1.MW": {"quantity": "gross_power_mw"}, "U1.Coal": {"quantity": "coal_t_h"}}
TIMES = pd.date_range("2025-03-04 08:00", periods=6, freq="10min")
POWER_MW = [200.0, 210.0, 220.0, 230.0, 240.0, 250.0]
COAL_T_H = [150.0, 157.0, 164.0, 171.0, 178.0, 185.0]
ROWS = list(zip(TIMES, POWER_MW, COAL_T_H, strict=True))


def read(tmp_path, lines, **keys):
    case = sapg_opt.load_case("trough-330", {"measurements": keys})
    return read_measurements(case, write(tmp_path, "\n".join(lines) + "\n"))


LAYOUTS = {
    "capitals": ["Time,Gross_Power_MW,COAL_T_H", *(f"{t},{p},{c}" for t, p, c in ROWS)],
    "tags in lower case": ["time,u1.mw,u1.coal", *(f"{t},{p},{c}" for t, p, c in ROWS)],
    "units in cells": [
        "time;gross_power_mw;coal_t_h",
        *(f"{t};{p * 1e3:.0f} kW;{c / 3.6:.9f}kg/s".replace(".", ",") for t, p, c in ROWS),
    ],
    "units in every cell": ["gross_power_mw,coal_t_h", *(f"{p} MW,{c} t/h" for _, p, c in ROWS)],
    "records by tag": [
        "Tag,Timestamp,Value,Quality",
        *(f"U1.MW,{t},{p},Good" for t, p, _ in ROWS),
        *(f"U1.Coal,{t},{c},Good" for t, _, c in ROWS),
    ],
    "records with a column of units": [
        "时间,测点,数值,单位",
        *(f"{t},U1.MW,{p * 1e3},kW\n{t},U1.Coal,{c},t/h" for t, p, c in ROWS),
    ],
    "records with units in cells": [
        "time,tag,value",
        *(f"{t},U1.MW,{p * 1e3} kW\n{t},U1.Coal,{c} t/h" for t, p, c in ROWS),
    ],
    "records under other headings": [
        "when,what,reading",
        *(f"{t},gross_power_mw,{p}\n{t},coal_t_h,{c}" for t, p, c in ROWS[::-1]),
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_rows(tmp_path, layout):
    rows = read(tmp_path, LAYOUTS[layout], tags=TAGS)
    assert rows.power_mw == pytest.approx(POWER_MW)
    assert [meter.quantity for meter in rows.meters] == ["coal_t_h"]
    assert rows.values.iloc[:, 0].tolist() == pytest.approx(COAL_T_H)
    assert rows.times is None or list(rows.times) == list(TIMES)


def test_tags_that_were_stored_at_their_own_times_are_joined_by_lines(tmp_path):
    lines = ["tag,time,value,quality", *(f"U1.MW,{t},{p},Good" for t, p, _ in ROWS)]
    later = pd.Timedelta(minutes=3)
    lines += [f"U1.Coal,{t + later},{c + 2.1},{'Bad' if c == 185 else 'Good'}" for t, _, c in ROWS]
    with pytest.warns(InputWarning, match="joined by lines and read every 10 minutes"):
        rows = read(tmp_path, lines, tags=TAGS)
    assert list(rows.times) == list(TIMES[1:-1])
    assert rows.values["U1.Coal"].tolist() == pytest.approx(COAL_T_H[1:-1])


@pytest.mark.parametrize(
    ("heading", "first", "second"), [("机组", "1号", "2号"), ("Unit", 1, 2), ("Block", "A", "B")]
)
def test_two_units_are_not_pooled(tmp_path, heading, first, second):
    lines = [f"time,{heading},gross_power_mw,coal_t_h"]
    lines += [f"{t},{first},{p},{c + 9}\n{t},{second},{p},{c}" for t, p, c in ROWS]
    with pytest.raises(InputError, match=f"'{heading}' tells apart.*measurements.where"):
        read(tmp_path, lines)
    assert read(tmp_path, lines, where={heading: second}).values["coal_t_h"].tolist() == COAL_T_H


def test_test_points_may_share_a_date_and_their_dropped_label_is_named(tmp_path):
    lines = [
        "date,test,gross_power_mw,coal_t_h",
        "2025-03-14,full,330,245",
        "2025-03-14,low,200,160",
    ]
    with pytest.warns(InputWarning, match="left out: test"):
        assert len(read(tmp_path, lines)) == 2


def test_a_column_that_no_tag_explains_is_named(tmp_path):
    with pytest.warns(InputWarning, match="not in measurements.tags.*U1.Spray"):
        read(tmp_path, ["U1.MW,U1.Coal,U1.Spray", "330,245,3", "200,160,4"], tags=TAGS)


def test_zero_beside_a_second_power_tag_and_a_code_are_gaps(tmp_path):
    lines = ["gross_power_mw,gross_power_mw [kW],coal_t_h,boiler_efficiency [%]"]
    lines += ["330,330000,245,92%", "250,0,9999,91%", "0,0,1,90%"]
    with pytest.warns(InputWarning, match="9999 under 'coal_t_h'"):
        rows = read(tmp_path, lines)
    assert rows.power_mw.tolist() == [330, 250, 0]
    np.testing.assert_allclose(rows.values.T, [[245, np.nan, 1], [0.92, 0.91, 0.9]])


def test_two_units_in_one_columns_cells_are_refused_by_row(tmp_path):
    with pytest.raises(InputError, match=r"row 3.*both t/h and kg/s"):
        read(tmp_path, ["gross_power_mw,coal_t_h", "330,245 t/h", "200,44 kg/s"])
