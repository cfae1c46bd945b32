import gpu_eval as ge


def lateness(order, speeds, times):
    now = total = 0.0
    for job in order:
        now += times[job] / (1 + speeds[job])
        total += now + 9 * speeds[job]
    return total


instance = ge.Custom(lateness, order=ge.Permutation(9), speeds=ge.Choices([3] * 9), times=range(3, 12))
