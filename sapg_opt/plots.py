"""Every picture as a function that returns a matplotlib figure, which Jupyter shows."""

from sapg_opt.report.design_plots import objective, overview
from sapg_opt.report.finance_plots import capital_plot as capital
from sapg_opt.report.finance_plots import cash_flow_plot as cash_flow
from sapg_opt.report.finance_plots import spider_plot as spider
from sapg_opt.report.finance_plots import tornado_plot as tornado
from sapg_opt.report.flow_diagram import flow_diagram
from sapg_opt.report.loss_plot import energy_path
from sapg_opt.report.point_plots import exchanger_profiles, ts_diagram
from sapg_opt.report.sankey import exergy_sankey
from sapg_opt.report.study_plots import frontier_plot as frontier
from sapg_opt.report.study_plots import ranking_plot as ranking
from sapg_opt.report.study_plots import spread_plot as spread
from sapg_opt.report.study_plots import sweep_plot as sweep
from sapg_opt.report.year_plots import modes, monthly_energy, week

__all__ = [
    "capital",
    "cash_flow",
    "energy_path",
    "exchanger_profiles",
    "exergy_sankey",
    "flow_diagram",
    "frontier",
    "modes",
    "monthly_energy",
    "objective",
    "overview",
    "ranking",
    "spider",
    "spread",
    "sweep",
    "tornado",
    "ts_diagram",
    "week",
]
