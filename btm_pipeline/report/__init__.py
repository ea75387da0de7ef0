"""What people look at and hand on: the site, the PDF, figures, the workbook and bayesTFR's files.

Start at ``site.build_report``. ``inputs`` chooses the fits to show, ``pages`` says what is on each
page, and ``rendering`` writes the HTML. Each figure is described once, in the package ``charts``.
Plotly.js draws the descriptions in the site, and Matplotlib draws them everywhere else.
``findings`` says what a round found, for its first page and its ``brief``.
"""
