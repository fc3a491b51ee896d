"""The writers of `relicheck export`, which only format what a solver's `Exporter` gives them.

`model_checkers` writes the Markov chain, with `prism` for that language, and `graphviz` draws.
`open_psa` writes a static fault tree, with `basic_events` for its units.
"""
