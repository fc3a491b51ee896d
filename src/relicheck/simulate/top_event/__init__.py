"""The probability of a rare top event, by sequential importance sampling of its fault tree."""
