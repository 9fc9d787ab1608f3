"""Words for a person, kept as a template and its values until they are shown."""


class Text:
    """A message that can cross processes and be put into words later."""

    def __init__(self, template: str, /, **values: object) -> None:
        self.template = template
        self.values = values

    def __str__(self) -> str:
        return self.template.format(**self.values)

    def __repr__(self) -> str:
        return f"Text({str(self)!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Text) and (self.template, self.values) == (other.template, other.values)

    def __hash__(self) -> int:
        return hash(self.template)


DISCLAIMER = Text("Research software, not a certified medical device. Tested against emulators only.")
