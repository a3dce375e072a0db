"""The schemes by their names in the case file."""

from sapg_opt.plant.flowsheet.schemes.boiler_bypass import BoilerBypass
from sapg_opt.plant.flowsheet.schemes.parallel import Parallel, ParallelEach
from sapg_opt.plant.flowsheet.schemes.reheat_feedwater import ReheatFeedwater
from sapg_opt.plant.flowsheet.schemes.scheme import Scheme
from sapg_opt.plant.flowsheet.schemes.series import SeriesAfter, SeriesBefore, SeriesEach

SCHEMES: dict[str, type[Scheme]] = {
    "parallel": Parallel,
    "parallel-each": ParallelEach,
    "series-before": SeriesBefore,
    "series-after": SeriesAfter,
    "series-each": SeriesEach,
    "superheat": BoilerBypass,
    "evaporation": BoilerBypass,
    "evaporation-reheat": BoilerBypass,
    "reheat-feedwater": ReheatFeedwater,
}
