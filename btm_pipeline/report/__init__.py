"""What people look at and hand on: the site, the PDF, figures, the workbook and bayesTFR's files.

Each figure is described once, in ``charts``. Plotly.js draws the descriptions in the site, and
Matplotlib draws them everywhere else.
"""
