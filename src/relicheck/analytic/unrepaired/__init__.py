"""Systems without repair whose units all speed up together, solved from their CDFs alone.

- `common_age`: the age scale on which such units are independent.
- `order_statistics`: integrals over that age, for the mean time to failure and for constant speeds.
- `calendar_time`: the distribution of the time to failure where the speed changes.
"""
