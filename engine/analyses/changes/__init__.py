"""What changed between two studies, and how much of the change in a figure each kind of input accounts for.

This is behind File > Compare with study and `tailsum-cli compare`. It is about two studies, so it owns no key of a
study file and is not in the registry of analyses.

comparison        Holds the two studies, and gives all that follows. Start here.
matching          Finds which risk, layer or option of the old study each one of the new study is.
inputs, values    List the inputs that differ, and put their values into words.
claims            Lists the claims that are new, have gone or have moved.
steps, exposure   Say in which step each input of a risk takes its new value, and how exposure scales a count.
hybrids           Makes the studies that lie between the two, each with some steps taken.
figures           Lists the figures that can be bridged, and finds each in a hybrid study.
bridge            Computes a figure after each step.
views             Presents all of that as tables, a waterfall, a chapter of the report and JSON.
"""
