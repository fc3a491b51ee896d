"""The objects that the public functions return: `Result`, `BatchResult`, `StressResult` and `Fit`.

Each is a study's data with the means to print, plot and save it. This package joins the data to
`present`, which shows it and knows nothing of these classes. Nothing is imported here, so that a
command pays only for the kind of result that it makes.
"""
