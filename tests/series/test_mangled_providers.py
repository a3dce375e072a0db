"""Each provider's layout, damaged at random, gives finite figures or a clean error."""

import pytest

from tests.series.test_saved_files import refusals_of_mangled
from tests.series.weather_layouts import LAYOUTS, era5

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
HOURS = range(1, 25)
TEXTS = {name: layout() for name, layout in LAYOUTS.items()} | {
    "ERA5": era5(),
    "OMIE list": "MARGINALPDBC;\n"
    + "".join(f"2023;03;15;{h};{h};\n".replace(";\n", ";50;\n") for h in HOURS),
    "OMIE report": f"OMIE;;15/03/2023;Precio;\n\n;{';'.join(map(str, HOURS))}\n"
    f"Precio{';40,5' * 24}",
    "AEMO": "C,x\nI,D,P,5,SETTLEMENTDATE,INTERVENTION,RRP\n"
    + "".join(f"D,D,P,5,2024/01/01 {h:02}:00:00,0,{h}\n" for h in HOURS),
    "ERCOT": "Delivery Date,Delivery Hour,Delivery Interval,Settlement Point Price\n"
    + "".join(f"03/10/2024,{h},{q},{h}\n" for h in HOURS if h != 3 for q in range(1, 5)),
    "EPA": "Date,Hour,Operating Time,Gross Load (MW)\n"
    + "".join(f"2023-01-01,{h - 1},{'1,300' if h > 5 else '0,'}\n" for h in HOURS),
    "historian": "Tag,Time,Value,Quality\n"
    + "".join(f"U1.MW,2023-01-01 {h - 1}:{h * h % 60:02}:07,{h},Good\n" for h in HOURS),
    "tariff": "月份,类型,时段,电价(元/度)\n7-8月,尖峰,8:00-9:00、19:00-21:00,1\n"
    "全年,平段,其余时段,0.5\n",
}


@pytest.mark.parametrize("name", TEXTS)
def test_finite_figures_or_a_clean_error(tmp_path, name):
    assert refusals_of_mangled(tmp_path, name, TEXTS[name], 20)
