"""Checks the reading of a model's table (events, a risk profile or lives) against the titles and notes around it.

A note such as "We write 12.5% of this" changes what the table's numbers mean. `ConcernFinder` finds such concerns, and
`Notes.check` asks the user about them. No rule understands every note, so `Notes.account` also quotes the notes to the
user, whether they were asked about or not.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from engine.distributions.summary import listed
from engine.files.models.choices import NOTES, PERIODS, TableChoices, pairs
from engine.files.models.concerns import ConcernFinder, NoteConcern
from engine.files.models.headings import is_period, mentions, parts_of_one, power_of_ten
from engine.files.models.periods import span_in
from engine.files.models.qualifiers import clauses_of, scale_of_caption, without_figures
from engine.files.models.roles import Roles
from engine.files.models.sources import LAST_SHOWN_ANSWER, WORK_IT_OUT, Answers
from engine.files.models.surroundings import texts_around
from engine.files.tables.grid import Ambiguity
from engine.numerics import Array

_MOST_QUOTED = 3  # notes in a line of the account, which must leave the window's room to the rows
_LONGEST_IN_ACCOUNT = 100  # characters of a note: a usual sentence
_LONGEST_IN_QUESTION = 300  # characters of a note: a short paragraph, since the answer may turn on its last words


class Notes:
    """The titles and notes around one table. `texts` has them whole, and they are judged clause by clause.

    `roles` has the table's cells and the source of each of the model's columns, and `values` has those columns as they
    were read. `fates` says which rows were left out, and `choices` has the user's answers so far.
    """

    def __init__(self, roles: Roles, values: Mapping[str, Array], fates: Array, choices: TableChoices) -> None:
        self._roles = roles
        self._choices = choices
        self._finder = ConcernFinder(roles, values, choices)
        self.texts = texts_around(roles.body, fates, roles.used)
        self._clauses = list(dict.fromkeys([*clauses_of(self.texts), *roles.captions]))

    def check(self) -> None:
        """Raise Ambiguity, which quotes the notes that could change the result, unless the user has settled them."""
        concerns = self._open_concerns()
        if not concerns or NOTES in self._choices.accept:
            return
        concerns.sort(key=lambda concern: not concern.answers)  # one that has answers to offer comes first
        texts = dict.fromkeys(self._whole_text(concern.note) for concern in concerns)
        raise question_of_notes(list(texts), concerns[0].answers, concerns[0].likely)

    def _open_concerns(self) -> list[NoteConcern]:
        """Return the concerns that the user has not settled.

        One with no answers of its own counts as settled once the user has applied another clause of the same note.
        """
        concerns = [concern for clause in self._clauses for concern in self._finder.concerns_in(clause)]
        applied = {self._whole_text(concern.note) for concern in concerns if self._finder.is_settled(concern)}
        return [
            concern
            for concern in concerns
            if not self._finder.is_settled(concern)
            and (concern.answers or self._whole_text(concern.note) not in applied)
        ]

    def account(self) -> list[str]:
        """Return the lines that quote the text around the table, and say whether any of it was applied."""
        texts = sorted(self.texts, key=self._importance, reverse=True)
        applied = [text for text in texts if any(map(self._was_applied, clauses_of([text])))]
        return lines_quoting(texts, applied)

    def _importance(self, text: str) -> tuple[bool, bool, int]:
        """Return a sort key: whether a note raised a concern, whether it names a column in use, and its length."""
        names_a_column = any(mentions(self._roles.kind, key, text) for key in self._roles.number_sources)
        return any(map(self._finder.concerns_in, clauses_of([text]))), names_a_column, len(text)

    def _was_applied(self, clause: str) -> bool:
        """Return whether a clause gives a scale, or the user gave an answer that it suggests."""
        if scale_of_caption(clause) or any(map(self._finder.is_settled, self._finder.concerns_in(clause))):
            return True
        sources = self._roles.number_sources
        if any(source.join and clause == self._roles.caption_on(key) for key, source in sources.items()):
            return True
        answers = set(pairs(self._choices.per).values())
        words = without_figures(clause)
        units = {str(parts) for parts in (parts_of_one(words), power_of_ten(clause)) if parts > 1}
        if answers & {*units, span_in(clause)}:
            return True
        return PERIODS in answers and is_period(words, in_heading=False)

    def _whole_text(self, clause: str) -> str:
        """Return the title or the note that a clause was taken from."""
        return next((text for text in self.texts if clause in clauses_of([text])), clause)


def question_of_notes(texts: Sequence[str], answers: Answers, likely: bool) -> Ambiguity:
    """Return the question of whether these notes change the numbers. The `answers` come first if they are `likely`."""
    ways_to_apply = list(answers.items())[:LAST_SHOWN_ANSWER]
    go_on = [("No, use the numbers as they are", ("accept", NOTES))]
    quotes = listed([_quoted(text, _LONGEST_IN_QUESTION) for text in texts], 4)
    return Ambiguity(
        f"{_sentence(f'The file says {quotes}')} Should the numbers in the table be adjusted for that? {WORK_IT_OUT}",
        dict(ways_to_apply + go_on if likely else go_on + ways_to_apply),
    )


def lines_quoting(texts: Sequence[str], applied: Sequence[str]) -> list[str]:
    """Return the lines of an account that quote the first few of these notes, and say which were `applied`."""
    groups = {
        "These notes in the file were not applied, so check whether they change the numbers": [
            text for text in texts if text not in applied
        ],
        "Tailsum applied these notes only as described here, so check whether they call for anything more": applied,
    }
    lines = []
    for opening, notes in groups.items():
        quotes = [_quoted(note, _LONGEST_IN_ACCOUNT) for note in notes[:_MOST_QUOTED]]
        if len(notes) > _MOST_QUOTED:
            quotes.append(f"{len(notes) - _MOST_QUOTED:,} more in the file")
        if quotes:
            lines.append(_sentence(f"{opening}: {listed(quotes)}"))
    return lines


def _quoted(note: str, longest: int) -> str:
    """Return a note in quotation marks, cut short with an ellipsis if it has more than `longest` characters."""
    return f'"{note}"' if len(note) <= longest else f'"{note[: longest - 1].rstrip()}…"'


def _sentence(text: str) -> str:
    """Return a text with a full stop, unless it ends in a quotation that has one."""
    return text if text.endswith('."') else f"{text}."
