"""The public problems: checked inputs, with `model()`, `solve()` and `profit()`."""
