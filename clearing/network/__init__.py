"""Clear a case on a DC grid or on zones, once (`model`) or from day to day (`auction`)."""
