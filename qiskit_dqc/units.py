"""Times as people write them."""


def seconds(value: float) -> str:
    """Format a time with three digits and a fitting unit."""
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("us", 1e-6)):
        if value >= size or value == 0:
            return f"{value / size:.{3 if value < 999 * size else 6}g} {unit}"
    return f"{value / 1e-9:.3g} ns"
