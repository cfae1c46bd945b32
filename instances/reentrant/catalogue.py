"""Where its instances come from."""

from instances.catalogue import Catalogue
from instances.reentrant import generator, readers
from instances.reentrant.model import ReentrantShop

CATALOGUE = Catalogue(
    ReentrantShop,
    generator.BUILTINS,
    generator.Sizes,
    generator.generate,
    readers.LAYOUTS,
    options={"maintenance": lambda policy: {"maintenance": policy}},
)
