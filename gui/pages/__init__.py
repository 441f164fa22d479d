"""The pages in the centre of the window, one for each tab. Each is a subclass of `Page`, in `page.py`.

The window imports a page by its name when it is first shown: the page called What if is `WhatIfPage` in `what_if.py`.
Modules such as `data_views.py` hold parts of the page that their name begins with.
"""
