"""CAD files for the tests, written by Betti and then made to look like other programs' files."""

import itertools
import random
import re

FACE = re.compile(r"ADVANCED_FACE\(\s*'[^']*'")


def unnamed(text):
    return FACE.sub("ADVANCED_FACE(''", text)


def numbered(text):
    numbers = itertools.count(1)
    return FACE.sub(lambda _: f"ADVANCED_FACE('Face{next(numbers)}'", text)


def shuffled(text, seed=1):
    """The same solid, with its faces and all records in another order."""
    chance = random.Random(seed)

    def shuffle_shell(shell):
        faces = re.findall(r"#\d+", shell[2])
        return f"{shell[1]}{','.join(chance.sample(faces, len(faces)))})"

    head, data = re.sub(r"(CLOSED_SHELL\s*\(\s*'[^']*'\s*,\s*\()([^)]*)\)", shuffle_shell, text).split("DATA;", 1)
    data, tail = data.rsplit("ENDSEC;", 1)
    records = re.split(r"(?m)^(?=#\d+\s*=)", data)
    return f"{head}DATA;\n{''.join(chance.sample(records, len(records)))}ENDSEC;{tail}"
