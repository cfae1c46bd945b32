"""Where its instances come from."""

from instances.catalogue import Catalogue
from instances.fjsp import generator, readers
from instances.fjsp.model import FlexibleJobShop

CATALOGUE = Catalogue(
    FlexibleJobShop,
    generator.BUILTINS,
    generator.Sizes,
    generator.generate,
    readers.LAYOUTS,
    options={
        "objectives": lambda names: {"objectives": names},
        "setup_on": lambda rule: {"setup_on": rule},
        "no_resources": lambda _: {"resources": None, "needs": None},
    },
)
