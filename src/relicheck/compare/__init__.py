"""From numbers and samples to intervals, verdicts and stress studies."""
