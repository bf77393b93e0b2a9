"""Errors and notes as a widget shows them."""

from html import escape

from wdsstudy.errors import ConvergenceError, InputError

_LITERAL = "tex2jax_ignore mathjax_ignore"  # or the text between two dollar signs becomes a formula


def error_html(error: BaseException | str, heading: str = "") -> str:
    if isinstance(error, KeyboardInterrupt):
        text = "Interrupted."
    else:
        text = str(error) if isinstance(error, str | InputError | ConvergenceError) else repr(error)
    lead = f"<b>{heading}</b> " if heading else ""
    return f'<div class="wds-error {_LITERAL}" role="alert">{lead}{escape(text)}</div>'


def note_html(text: str) -> str:
    return f'<div class="wds-warning {_LITERAL}">Note: {escape(text)}</div>'
