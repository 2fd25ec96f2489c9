"""A board's entry in the site file."""

from collections.abc import Collection
from typing import Annotated, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from fingerpost_central.field.dialogue import Dialogue
from fingerpost_central.model.errors import suggestion
from fingerpost_central.network.model import Network

# `link = 17` is how people write the id "17".
Id = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Entry(Section):
    role: ClassVar[str]  # the name of its folder in the firmware

    id: int = Field(ge=1, le=0xFFFF)

    def dialogue(self, network: Network) -> Dialogue:
        return Dialogue(self.id)

    def describe(self, network: Network) -> str:
        return f"{self.role} {self.id}"

    def street(self, network: Network) -> str:
        """Where it stands, if the network has a name for that."""
        return ""

    def misplaced(self, network: Network) -> str:
        """What it names that the network lacks, in words, if anything."""
        return ""


class OnLink(Entry):
    link: Id

    def describe(self, network: Network) -> str:
        return f"{self.role} {self.id} on {network.label(network.link_index[self.link])}"

    def street(self, network: Network) -> str:
        return network.links.names[network.link_index[self.link]]

    def misplaced(self, network: Network) -> str:
        return unknown(f"{self.role} {self.id} is on link", [self.link], network.link_index)


def unknown(words: str, names: Collection[str], known: Collection[str]) -> str:
    for name in names:
        if name not in known:
            hint = suggestion(name, known) or " Correct or remove it."
            return f"{words} {name!r}, which is not known.{hint}"
    return ""
