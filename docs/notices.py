"""Prints the table of codes in notices.md from the engine's catalogue: python -m docs.notices"""

from engine.notices import CATALOGUE


def table() -> str:
    rows = [
        f"| `{code}` | {stage} | {gist[0].upper()}{gist[1:]} |"
        for stage, codes in CATALOGUE.items()
        for code, gist in codes.items()
    ]
    return "\n".join(["| Code | Stage | Meaning |", "| --- | --- | --- |", *rows])


if __name__ == "__main__":
    print(table())
