"""Where its instances come from."""

from instances.catalogue import Catalogue
from instances.flowshop import generator, readers
from instances.flowshop.model import FlowShop

CATALOGUE = Catalogue(
    FlowShop,
    generator.builtins(),
    generator.Sizes,
    generator.generate,
    readers.LAYOUTS,
    options={"objectives": lambda names: {"objectives": names}, "flow": lambda flow: {"flow": flow}},
)
