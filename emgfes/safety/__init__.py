"""The safety core: every current passes through here. It has no I/O and no clock. `docs/safety.md` is its theory.

Read it in this order: `prescription`, `limits`, `permit`, `monitor`, `gate`, and last `shaper`, which the monitor
does not trust. `conditions` and `lag` hold the types and the bookkeeping of on-time.
"""
