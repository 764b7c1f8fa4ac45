"""Which strategy each firm would choose, given what the others choose."""
