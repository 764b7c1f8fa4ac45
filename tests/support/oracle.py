"""The market's equations once more, one number at a time, sharing no code with the package.

It covers single-unit producers with wind and output limits. Derivatives are numerical.
"""

from scipy.optimize import brentq


def within(value, producer):
    return min(max(value, producer.min_output), producer.max_output)


def profit(producer, price, thermal, wind):
    cost = producer.fixed_cost + producer.linear_cost * thermal
    return price * (thermal + wind) - cost - producer.quadratic_cost * thermal**2 / 2


def clear_lines(producers, e, f, slopes, wind):
    def outputs(price):
        return [
            within((price - p.linear_cost) / s, p) for p, s in zip(producers, slopes, strict=True)
        ]

    price = brentq(lambda p: e - f * (sum(outputs(p)) + sum(wind)) - p, -1e7, 1e7, xtol=1e-13)
    return price, outputs(price)


def cournot_step(producers, i, speed, e, f, thermal, old_wind, wind):
    rivals = sum(thermal) + sum(old_wind) - thermal[i] - old_wind[i]

    def earned(x):
        return profit(producers[i], e - f * (rivals + x + wind[i]), x, wind[i])

    return within(
        thermal[i] + speed * (earned(thermal[i] + 1) - earned(thermal[i] - 1)) / 2, producers[i]
    )


def slope_step(producers, i, speed, e, f, slopes, old_wind, wind, wind_revenue=False):
    seen = [wind[j] if j == i else old_wind[j] for j in range(len(producers))]

    def earned(slope):
        trial = [slope if j == i else s for j, s in enumerate(slopes)]
        price, outputs = clear_lines(producers, e, f, trial, seen)
        return profit(producers[i], price, outputs[i], wind[i] if wind_revenue else 0.0)

    h, cap = 1e-5 * slopes[i], producers[i].quadratic_cost
    derivative = (earned(slopes[i] + h) - earned(slopes[i] - h)) / (2 * h)
    return slopes[i] + min(max(speed * derivative, -cap), cap)


def horizon_profit(problem, period, bids):
    """The first producer's profit in one chain. Every rival needs a speed, or to be naive."""
    producers, last = problem.outlook.producers, problem.last
    cournot = problem.game.name == "cournot"
    state = list((last.thermal if cournot else last.bids)[:, period])
    old_wind, total = list(last.wind[:, period]), 0.0
    for now, bid in zip(problem.outlook.rounds, bids, strict=True):
        e, f, wind = now.intercept[period], now.slope[period], list(now.wind[:, period])
        following = [within(bid - wind[0], producers[0]) if cournot else bid]
        for j, rival in enumerate(producers[1:], start=1):
            rule = problem.rules[rival.name]
            if rule.kind == "naive":
                same_total = within(state[j] + old_wind[j] - wind[j], rival)
                following.append(same_total if cournot else rival.quadratic_cost)
            else:
                step = cournot_step if cournot else slope_step
                following.append(step(producers, j, rule.speed, e, f, state, old_wind, wind))
        state, old_wind = following, wind
        if cournot:
            price, outputs = e - f * (sum(state) + sum(wind)), state
        else:
            price, outputs = clear_lines(producers, e, f, state, wind)
        total += profit(producers[0], price, outputs[0], wind[0])
    return total
