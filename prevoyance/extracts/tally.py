"""What reading a file has shown."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field


@dataclass
class Tally:
    """What blocks of a file have shown. `examples` holds a line and a cell for each column and vote.

    `rows` includes those `left_out` by `where`, of which some are `undecided` for a blank.
    """

    rows: int = 0
    left_out: int = 0
    undecided: int = 0
    skipped_lines: int = 0
    is_cut_off: bool = False
    may_be_cut_off: bool = False
    votes: defaultdict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    examples: dict[tuple[str, str], tuple[int, str]] = field(default_factory=dict)
    unknown_codes: dict[tuple[str, str], int] = field(default_factory=dict)

    def add(self, later: "Tally") -> None:
        self.rows += later.rows
        self.left_out += later.left_out
        self.undecided += later.undecided
        self.skipped_lines += later.skipped_lines
        self.is_cut_off |= later.is_cut_off
        self.may_be_cut_off |= later.may_be_cut_off
        for name, votes in later.votes.items():
            self.votes[name] += votes
        self.examples = later.examples | self.examples
        self.unknown_codes = later.unknown_codes | self.unknown_codes
