"""The pages in the centre of the window. Each can be built and tested alone."""
