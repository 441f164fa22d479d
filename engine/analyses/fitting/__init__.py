"""Claims data and the fitting of models to it. Private to the product."""
