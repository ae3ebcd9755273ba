"""The design report."""

from gateway.design.report.page import html_report

__all__ = ["html_report"]
