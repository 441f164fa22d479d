"""Files that ship with the product: manual, lessons, examples and icon. Private to the product."""

from pathlib import Path

FOLDER = Path(__file__).resolve().parent
