"""Tests that a packed column of texts behaves as the list of its cells does."""

from engine.files.tables.grid import columns_of, packed_columns_of


def test_packed_columns_hold_the_same_cells_as_plain_ones():
    rows = [[str(k), "a\x00b" if k == 700 else "", *(["late"] * (k > 1100))] for k in range(1234)]
    for packed, plain in zip(packed_columns_of(rows), columns_of(rows), strict=True):
        assert list(packed) == plain
        assert (packed[-1], packed[700], "late" in packed) == (plain[-1], plain[700], "late" in plain)
        part = packed.part(range(3, 1200))
        for rows_wanted in (slice(490, 1010), slice(None, None, 7), slice(5, 5), slice(900, 5000)):
            assert part[rows_wanted] == plain[3:1200][rows_wanted]
