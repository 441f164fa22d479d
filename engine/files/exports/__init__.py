"""A study's results as files. Users' text is never written as a formula or as markup.

curves         the distributions as CSV
paper          the report's content: its `first_page`, each analysis's write-up, and the `reproduction`
compact        the study file as that prints it
workbook       the same for Excel: `pages` in its `formats`, with the study's `inputs` and the `charts`
"""
