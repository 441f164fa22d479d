"""Study files, claims files and exports. Private to the product."""
