import gpu_eval as ge


class Costs:
    LATE = 3


def cost(order, times, due):
    now = total = 0
    for job in order:
        now += times[job]
        total += Costs.LATE * max(now - due[job], 0)
    return total


instance = ge.Custom(cost, order=ge.Permutation(6), times=[4, 7, 2, 5, 6, 3], due=[9, 12, 4, 10, 20, 6])
