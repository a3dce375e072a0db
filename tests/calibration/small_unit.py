"""A unit of three stages, which is quick to fit."""

DIAGRAM = """\
format = 1  # my own remark
[plant]
main_steam = { pressure = "130 bar", temperature = "535 °C", flow = "360 t/h" }  # sheet 3
reheat = { after_stage = 1, temperature = "535 °C" }
boiler.efficiency = 0.92
[[plant.stages]]
pressure = "30 bar"  # cold reheat
temperature = "335 °C"
heater = { name = "H1", ttd = "2 K", dca = "6 K" }
[[plant.stages]]
pressure = "6 bar"
efficiency = 0.89
heater = { name = "DEA", type = "deaerator" }
[[plant.stages]]
pressure = "7 kPa"
efficiency = 0.84
[site]
weather = "weather.csv"
"""
