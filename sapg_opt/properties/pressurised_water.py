"""Water at 12 MPa as the field's fluid. It boils at 325 °C there, and is kept 15 K below that.

The polynomials are our fits to IAPWS-IF97. From 5 to 310 °C they stay within 1.6 % of its heat
capacity and 0.9 % of its density.
"""

from sapg_opt.properties.liquid import Liquid

PRESSURISED_WATER = Liquid(
    name="pressurised water",
    heat_capacity_coefficients=(
        22918.9713,
        -196.463417,
        0.763006078,
        -1.30920104e-3,
        8.44420864e-7,
    ),
    density_coefficients=(1078.8973, -0.400278013, 1.42639619e-3, -3.16922816e-6),
    lowest_c=0.0,
    highest_c=310.0,
    loop_pressure_pa=12e6,
    freeze_margin_k=5.0,
)
