"""The words that head a list of lives alone. In a payroll they mean something else, or nothing."""

from ..cells.vocabulary import phrases


def in_usual_words(header: str) -> str:
    """Gives a header with an insurer's words for an entry or an exit replaced by those that every list knows.

    >>> in_usual_words("issue_age"), in_usual_words("Term date"), in_usual_words("Sex")
    ('entry age', 'exit date', 'Sex')
    """
    found = phrases(header, "life_heading")
    if not any(phrase.meanings for phrase in found):
        return header
    return " ".join(phrase.meanings.get("life_heading", phrase.words) for phrase in found)
