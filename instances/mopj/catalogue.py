"""Where its instances come from."""

from instances.catalogue import Catalogue
from instances.mopj import generator
from instances.mopj.model import MultiOrderShop

CATALOGUE = Catalogue(MultiOrderShop, generator.BUILTINS, generator.Sizes, generator.generate)
