"""SVG charts and drawings, for the page, the reports and the demo."""
