"""Claims, plots, the papermill runner and the HTML pages."""
