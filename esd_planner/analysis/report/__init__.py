"""A flight as one HTML page that needs no other file and no network."""

from esd_planner.analysis.report.page import report_html

__all__ = ["report_html"]
