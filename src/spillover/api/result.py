"""What all results share."""

from dataclasses import dataclass

from spillover.report.notebook import as_html


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """Printing a result gives its summary, and then every note. A notebook shows it as HTML.

    Attributes:
        notes: What was assumed or noticed in this call.
        reading_notes: What was assumed in reading the network.
    """

    notes: tuple[str, ...] = ()
    reading_notes: tuple[str, ...] = ()

    def _summary(self) -> str:
        raise NotImplementedError

    def _note_lines(self) -> list[str]:
        return [f"Note: {note}" for note in (*self.reading_notes, *self.notes)]

    def __repr__(self) -> str:
        return "\n\n".join(filter(None, [self._summary(), "\n".join(self._note_lines())]))

    def _repr_html_(self) -> str:
        frame = self.to_frame() if hasattr(self, "to_frame") else None
        return as_html(self._summary(), self._note_lines(), frame)
