"""A user's function as translated code, and the comparison with Python before its first use."""

import numpy as np

from compiler.ir import Refused
from cpu_fallback.batches import VALID, Decoder
from cpu_fallback.translated import DecoderSpec
from instances.custom.errors import WrongReturn
from instances.custom.model import Custom
from instances.errors import InputError

_SLOWER_IN_PYTHON = 200


def decoder_spec(shop: Custom) -> DecoderSpec:
    return DecoderSpec(shop.analysis.decoder, 1e9 * shop.trials.seconds / _SLOWER_IN_PYTHON)


def compare_with_python(shop: Custom, decoder: Decoder) -> None:
    """It is refused if it fails where Python does not. Where both fail, that is left to a caller's genome."""
    samples = shop.trials.samples
    if samples and all(isinstance(each.outcome, WrongReturn) for each in samples):
        raise InputError(str(samples[0].outcome))
    for genome, wanted in samples:
        found: np.ndarray = np.zeros((1, shop.value_width), shop.value_type)
        failed = decoder.decode(shop.narrowed(genome), found, None, True) != VALID
        if isinstance(wanted, InputError):
            if not failed:
                raise InputError(f"on a random genome: {wanted}")
        elif not failed:
            shop.compare(found[0], np.array(wanted, shop.value_type), "a random genome")
        elif why := shop.diagnosis(*(rows[0] for rows in genome)):
            raise Refused([why[0]])
        else:
            raise InputError(f"{shop.place}: compiled code fails on a random genome that Python takes")
