"""Find the bids of a firm that foresees how a network will clear, congestion included.

`on_case` describes such a firm for one clearing and `over_horizon` for several rounds, each as a
`Bidder`. `search` solves either, starting from the best of the bids in `trials`.
`network_planner` serves the closed loop.
"""
