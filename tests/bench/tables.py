"""Markdown tables, printed as they fill."""


def row(*cells):
    print("|", " | ".join(str(cell).replace("|", "\\|") for cell in cells), "|", flush=True)


def heading(*titles):
    row(*titles)
    print("|" + "---|" * len(titles))
