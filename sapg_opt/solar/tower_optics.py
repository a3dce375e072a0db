"""The efficiency of a heliostat field."""

from sapg_opt.case.collectors import Tower


def design_efficiency(tower: Tower) -> float:
    return tower.field_efficiency or 0.6
