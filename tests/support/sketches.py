"""Small trees as one line of text."""


def shown(tree, column="name"):
    """Returns a text such as "a(b c) d"."""
    names, nodes = tree.columns[column], iter(tree)
    text = "".join(f"{names[next(nodes)]}(" if paren == "(" else ") " for paren in tree.to_parens())
    return text.replace("() ", " ").replace(" )", ")").strip()
