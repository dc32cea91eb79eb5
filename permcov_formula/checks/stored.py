"""What an earlier version found and stored, before the checks had codes."""

from .base import when_noticed


@when_noticed("stored-warning", "warning")
def stored_warning(message: str) -> str:
    """A warning that version 0.2.0 or earlier stored with a model, results or a table.

    Build the model anew to get it under its own code.
    """
    return message


@when_noticed("stored-note", "note")
def stored_note(message: str) -> str:
    """The same for a note."""
    return message
