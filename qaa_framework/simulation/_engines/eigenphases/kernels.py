"""The Numba loops for sums over poles. Only large problems import them, and with them Numba."""

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from qaa_framework._support import Floats, jit_kernel
from qaa_framework.simulation._numerics.floats import two_product, two_sum

register_jitable(two_sum)
register_jitable(two_product)


@jit_kernel(error_model="numpy")
def precise_pole_sums(points: Floats, poles: Floats, weights: Floats) -> Floats:
    """For each point, the sum of weight / (point - pole) to some 30 digits.

    Points and poles come as three rows that add up, and weights as two. So do the first two rows
    of the result; its third holds the sum of the terms' sizes.
    """
    first, second, third = points[0], points[1], points[2]
    high, low, size = np.zeros(len(first)), np.zeros(len(first)), np.zeros(len(first))
    for pole in range(poles.shape[1]):
        place, finer, finest = poles[0, pole], poles[1, pole], poles[2, pole]
        weight, finer_weight = weights[0, pole], weights[1, pole]
        for point in range(len(first)):
            coarse, lost = two_sum(first[point], -place)
            fine, lost_too = two_sum(second[point], -finer)
            gap, rest = two_sum(coarse, fine)
            gap, rest = two_sum(gap, rest + lost + lost_too + (third[point] - finest))
            inverse = 1 / gap
            term = weight * inverse
            back, lost = two_product(term, gap)
            correction = ((weight - back) - lost + finer_weight - term * rest) * inverse
            total, lost = two_sum(high[point], term)
            high[point], low[point] = two_sum(total, low[point] + lost + correction)
            size[point] += abs(term)
    return np.stack((high, low, size))


@jit_kernel(fastmath={"reassoc", "contract"}, error_model="numpy")
def cotangent_sums(
    points: Floats,
    anchors: NDArray[np.intp],
    poles: Floats,
    weights: Floats,
    weighted_errors: Floats,
) -> Floats:
    """For each point, without its anchor: the sums of w c, w c^2 and `weighted_errors` c^2.

    w is a weight and c is cot(x - h). `points` has rows in proportion to cos x and sin x, and
    `poles` holds tan h.
    """
    sums = np.empty((3, len(anchors)))
    for point in range(len(anchors)):
        cosine, sine, anchor = points[0, point], points[1, point], anchors[point]
        value, slope, uncertainty = 0.0, 0.0, 0.0
        for pole in range(len(poles)):
            cotangent = (cosine + sine * poles[pole]) / (sine - cosine * poles[pole])
            cotangent = 0.0 if pole == anchor else cotangent
            value += weights[pole] * cotangent
            slope += weights[pole] * cotangent * cotangent
            uncertainty += weighted_errors[pole] * cotangent * cotangent
        sums[0, point], sums[1, point], sums[2, point] = value, slope, uncertainty
    return sums


@jit_kernel(fastmath={"contract"}, error_model="numpy")
def cotangent_combination(
    points: Floats, anchors: NDArray[np.intp], poles: Floats, parts: Floats
) -> Floats:
    """At each pole, the sum of both rows of `parts` times c, over the points anchored elsewhere."""
    first, second = np.zeros(len(poles)), np.zeros(len(poles))
    for point in range(len(anchors)):
        cosine, sine, anchor = points[0, point], points[1, point], anchors[point]
        one, other = parts[0, point], parts[1, point]
        for pole in range(len(poles)):
            cotangent = (cosine + sine * poles[pole]) / (sine - cosine * poles[pole])
            cotangent = 0.0 if pole == anchor else cotangent
            first[pole] += one * cotangent
            second[pole] += other * cotangent
    return np.stack((first, second))
