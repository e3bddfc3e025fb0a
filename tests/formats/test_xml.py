"""XML: documents that come back the same, edits of them, and names that a parser must accept."""

import io
import pickle
import random
import re
from xml.dom import minidom
from xml.etree import ElementTree

import pytest

import dyntree
from dyntree import FormatError, Tree

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'


def read(text, format="xml", **options):
    data = text if isinstance(text, bytes) else text.encode()
    return dyntree.read(io.BytesIO(data), format, **options)


def written(tree):
    dyntree.write(tree, file := io.BytesIO(), "xml")
    return file.getvalue().decode().removeprefix(DECLARATION)


def parsed(tree):
    return [(one.tag, one.attrib) for one in ElementTree.fromstring(written(tree)).iter()]


def rows(tree):
    """Leaves out the raw columns."""
    names = [name for name in tree.columns if "#" not in name]
    return [
        {name: tree.columns[name][v] for name in names if tree.columns[name][v] is not None}
        for v in tree.subtree().tolist()
    ]


def canonical(text):
    return ElementTree.canonicalize(text, with_comments=True)


DOCTYPE = """<!DOCTYPE a [
<!-- don't > stop --><!ENTITY word "w&#233;\t&amp;&#38;#60;"><!ENTITY wor "&word;&#13;">
<!ENTITY part "x<b k='&wor;'>&word;<!--in--></b>
"><!ENTITY none ""><!ENTITY word "the first counts">
<!ATTLIST b d CDATA "by &word;" t NMTOKENS #IMPLIED><!ATTLIST c d (u|v) "u">
]>"""
WORDS = ["a", " ", "\n", "\n  ", "\r\n", "\r", "\t", "é猫𝄞", "&amp;", "&lt;", "&gt;", "&quot;"]
WORDS += ["&apos;", "&#13;", "&#10;", "&#x9;", "&#x1D11e;", "&#2047;", "&#xFFFD;", "&amp;lt;", "/"]
REMARKS = ["<!---->", "<!-- <a> &b; ' -->", "<!--->\r\n-->", "<?p?>", "<?p a='>' ? <!-- ?>"]
SECTIONS = ["<![CDATA[]]>", "<![CDATA[<!--&a;]]]>", "<![CDATA[\r\n]] >]]>", " >"]


def random_document(rng, entities=(), doctype=None):
    has_dtd = doctype is None and rng.random() < 0.5
    words = [*WORDS, *entities, *(["&word;", "&wor;", "&none;"] if has_dtd else [])]
    content = words + REMARKS + SECTIONS + (["&part;"] if has_dtd else [])

    def some(choices):
        return "".join(rng.choices(choices, k=rng.choice([0, 1, 1, 4])))

    def start(tag):
        pairs = ""
        for key in rng.sample(["k", "d", "t", "name", "x:k", "xml:lang", "ü·"], rng.randrange(3)):
            quote, other = rng.sample("'\"", 2)
            pairs += rng.choice([" {}=", "\n{} = "]).format(key)
            pairs += quote + some([*words, other, ">", "u"]) + quote
        return f"<{tag}{pairs}{rng.choice(['', ' '])}"

    parts, tags = [start("a"), ' xmlns:x="urn:x"', rng.choice([">", ' xmlns="urn:d">'])], ["a"]
    for _ in range(rng.randrange(30)):
        tag, kind = rng.choice(["b", "c", "x:e", "名"]), rng.randrange(3)
        parts.append(some(content))
        if kind == 0:
            parts.append(start(tag) + ">")
            tags.append(tag)
        else:
            parts.append(f"</{tags.pop()} >" if kind == 1 and tags[1:] else start(tag) + "/>")
    parts += [f"{some(content)}</{tag}>" for tag in reversed(tags)]
    outside = [*REMARKS, "\n"]
    prolog = some(outside) + (DOCTYPE if has_dtd else doctype or "") + some(outside)
    return prolog + "".join(parts) + some(outside)


@pytest.mark.parametrize("seed", range(60))
def test_a_document_is_read_as_expat_reads_it_and_comes_back_the_same(seed, monkeypatch):
    rng = random.Random(seed)
    text = random_document(rng)
    monkeypatch.setattr("dyntree._formats.common.source._STEP", rng.choice([1, 7, 60, 1 << 20]))
    monkeypatch.setattr("dyntree._formats.common.batches._BATCH", rng.choice([7, 1 << 16]))
    tree = read(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))
    assert canonical(again := written(tree)) == canonical(text)
    assert (DOCTYPE in again) == (DOCTYPE in text)
    for row, element in zip(rows(tree), ElementTree.fromstring(text).iter(), strict=True):
        values = [row[key] for key in row if key[0] == "@" and "xmlns" not in key]
        assert sorted(values) == sorted(element.attrib.values())
        for key, expected in ("text", element.text or ""), ("tail", element.tail or ""):
            is_indentation = "\n" in expected and not expected.strip(" \t\n")
            assert row.get(key, "") == expected or (key not in row and is_indentation)


@pytest.mark.parametrize("seed", range(30))
def test_libxml2_finds_the_same_document_once_it_has_the_external_dtd(seed, tmp_path):
    etree = pytest.importorskip("lxml.etree")
    (tmp_path / "a.dtd").write_text('<!ENTITY eacute "&#233;"><!ENTITY e "E">')
    entities = ["&eacute;", "&amp;eacute;", "&e;"]
    text = random_document(random.Random(seed), entities, '<!DOCTYPE a SYSTEM "a.dtd">')
    (first := tmp_path / "first.xml").write_bytes(text.encode())
    dyntree.write(dyntree.read(first), second := tmp_path / "second.xml")
    parser = etree.XMLParser(load_dtd=True, resolve_entities=True)
    before, after = (etree.parse(path, parser) for path in (first, second))
    assert etree.tostring(after, method="c14n") == etree.tostring(before, method="c14n")


@pytest.mark.parametrize("seed", range(60))
def test_deleting_elements_keeps_all_that_lay_after_them(seed):
    rng = random.Random(seed)
    tree = read(text := random_document(rng, doctype=""))
    document = minidom.parseString(text)
    elements = document.getElementsByTagName("*")
    for _ in range(3):
        alive, is_whole = tree.subtree()[1:].tolist(), rng.random() < 0.5
        chosen = rng.sample(alive, min(len(alive), rng.choice([1, 1, 3, 9])))
        if is_whole:
            chosen = [v for v in chosen if not set(tree.ancestors(v).tolist()) & set(chosen)]
        (tree.delete_subtree if is_whole else tree.delete)(
            chosen[0] if len(chosen) == 1 else chosen
        )
        for v in chosen:  # an element's own text goes with it
            while (first := elements[v].firstChild) and first.nodeType != first.ELEMENT_NODE:
                elements[v].removeChild(first)
        for element in map(elements.__getitem__, chosen):
            for child in [] if is_whole else list(element.childNodes):
                element.parentNode.insertBefore(child, element)
            element.parentNode.removeChild(element)
        tree.check()
        assert outline(minidom.parseString(written(tree))) == outline(document)


def outline(node):
    """Lists a small DOM's tags, remarks and characters."""
    if node.nodeName in ("#text", "#cdata-section"):
        return list(node.data)
    inside = [one for child in node.childNodes for one in outline(child)]
    return [(node.nodeName, node.nodeValue), *inside, None]


PROSE = "<p>One <b>fat</b>\n<i>cat</i> naps</p>"


def test_a_line_break_in_prose_is_text_and_indentation_is_not():
    assert [row.get("tail") for row in rows(read(PROSE))] == [None, "\n", " naps"]
    tree = read(text := "<a>\n  <b>1<!-- or -->2</b>\n  <c/> <c/>\n</a>\n")
    assert list(tree.columns) == ["name", "text", "tail", "text#raw", "tail#raw"]
    assert rows(tree) == [
        {"name": "a"},
        {"name": "b", "text": "12"},
        {"name": "c", "tail": " "},
        {"name": "c"},
    ]
    assert written(tree) == written(pickle.loads(pickle.dumps(tree.snapshot()))) == text


def test_what_often_repeats_is_a_category(monkeypatch):
    monkeypatch.setattr("dyntree._formats.common.source._STEP", 100)
    tree = read("<a>" + "".join(f'<b k="{n % 3}">{n}</b>' for n in range(99)) + "</a>")
    assert [column.dtype for column in tree.columns.values()] == ["category", "category", str]
    assert rows(tree)[-1] == {"name": "b", "@k": "2", "text": "98"}


def test_a_deletion_is_stored_and_undone_with_its_text(tmp_path):
    with dyntree.open(tmp_path / "t.db") as database:
        with database.write() as txn:
            txn["p"] = read(PROSE)
        with pytest.raises(KeyError), database.write() as txn:
            txn["p"].delete(1)
            raise KeyError
        with database.write() as txn:
            with pytest.raises(dyntree.NodeNotFoundError):
                txn["p"].delete_subtree([1, 99])
            assert written(txn["p"]) == PROSE
            txn["p"].delete_subtree(2)
    with dyntree.open(tmp_path / "t.db") as database, database.read() as txn:
        assert written(txn["p"]) == "<p>One <b>fat</b>\n naps</p>"
        assert txn["p"].columns["tail"][1] == "\n naps"


def test_the_indentation_of_deleted_elements_does_not_pile_up():
    tree = read("<a>" + f"\n{' ' * 99}<b/>" * 50 + "\n</a>")
    for v in range(1, 51):
        tree.delete(v)
    assert re.fullmatch(r"<a>\s{1,1100}</a>", written(tree))


def test_a_column_named_tail_is_left_alone_in_other_trees():
    tree = Tree.from_parents([-1, 0, 0], {"name": list("abc"), "tail": [None, "long", "short"]})
    tree.delete(2)
    assert rows(tree) == [{"name": "a"}, {"name": "b", "tail": "long"}]


def test_an_edited_text_wins_and_keeps_its_comments_and_entities():
    start = '<!DOCTYPE a SYSTEM "a.dtd">'
    tree = read(f'{start}<a k="&eacute;">\n<b>caf&eacute;<!--c--></b><c>x<?p?></c></a>')
    tree.columns["text"][[0, 1, 2]] = ["<", "2 caf&eacute;s &c;", None]
    tree.columns["@k"][0] += '"'
    body = '<a k="&eacute;&quot;">&lt;<b>2 caf&eacute;s &amp;c;<!--c--></b><c><?p?></c></a>'
    assert written(tree) == start + body
    del tree.attrs["xml_document"]
    assert written(tree) == body.replace("&eacute;", "&amp;eacute;") + "\n"


def test_added_columns_and_nodes_leave_it_a_document():
    tree = read('<a id="x"><b>t</b></a>')
    tree.add_column("id", int)[0] = 7
    tree.add_column("net cost", float)[1] = 1.5
    tree.insert_left_child(1)
    tree.insert_left_child(0, name="no tag")
    assert written(tree) == (
        '<a id="x" id_2="7"><node name="no tag"/><b net_cost="1.5">t<node/></b></a>'
    )


def test_a_tree_with_only_the_columns_of_a_document_is_written_as_one():
    columns = {"name": ["a", "b"], "@k": ["1", None], "text": ["x", None], "tail": [None, "y"]}
    tree = Tree.from_parents([-1, 0], columns)
    assert written(tree) == '<a k="1">x<b/>y</a>\n'
    tree.add_column("n", int)[1] = 2
    assert parsed(tree)[1] == ("node", {"name": "b", "tail": "y", "n": "2"})
    tree.attrs["xml_document"] = {}
    assert written(tree) == '<a k="1">x<b n="2"/>y</a>'


def test_text_outside_the_root():
    tree = read(PROSE)
    with pytest.warns(UserWarning, match="root's tail is left out"):
        assert written(tree.extract(2)) == "<i>cat</i>"
    tree.delete(0)
    assert written(tree) == "<forest>\n<b>fat</b>\n<i>cat</i> naps</forest>"


@pytest.mark.parametrize(
    "outside", [5, {"prolog": 5}, {"x": None}, {"defaults": {"a @k": 1}}, {"epilog": "<b>"}]
)
def test_what_would_spoil_the_document_is_refused(outside):
    tree = read("<a/>")
    tree.attrs["xml_document"] = outside
    with pytest.raises(ValueError, match="xml_document"):
        written(tree)


def test_the_dtd_gives_defaults_that_stay_unwritten():
    text = '<!DOCTYPE a [<!ATTLIST b k CDATA "1">]><a k="1"><b/><b k="2"/></a>'
    assert (tree := read(text)).columns["@k"][[1, 2]].tolist() == ["1", "2"]
    assert written(tree) == text


@pytest.mark.parametrize(
    "doctype", ['SYSTEM "a.dtd" [{}]', '[{} <!ENTITY % more SYSTEM "a.ent"> %more;]']
)
def test_an_unknown_entity_stays_as_typed(doctype):
    start = "<!DOCTYPE a {}>".format(doctype.format('<!ENTITY own "th&eacute;">'))
    tree = read(start + '<a b="caf&eacute; &amp;&#233;" c="&own;">&own;<![CDATA[&x;]]></a>')
    assert rows(tree) == [
        {"name": "a", "@b": "caf&eacute; &é", "@c": "th&eacute;", "text": "th&eacute;&x;"}
    ]
    assert written(tree) == start + '<a b="caf&eacute; &amp;é" c="th&eacute;">th&eacute;&amp;x;</a>'


def test_no_other_file_is_loaded(tmp_path):
    (other := tmp_path / "other").write_text('<!ENTITY e "loaded">')
    with pytest.raises(FormatError, match="never loaded"):
        read(f'<!DOCTYPE a [<!ENTITY e SYSTEM "{other.as_uri()}">]><a>&e;</a>')
    assert rows(read(f'<!DOCTYPE a SYSTEM "{other.as_uri()}"><a>&e;</a>'))[0]["text"] == "&e;"


@pytest.mark.parametrize("encoding", ["shift_jis", "utf-16", "utf-16-le", "utf-16-be", "gbk"])
def test_the_declared_encoding_is_read_and_utf8_is_written(encoding):
    tree = read(f"<?xml version='1.0' encoding='{encoding}'?><a>猫</a>".encode(encoding))
    assert written(tree) == "<?xml version='1.0' encoding='UTF-8'?><a>猫</a>"


@pytest.mark.parametrize("encoding", ["utf-16", "no-such", "hex"])
def test_a_false_encoding_is_refused_with_the_one_that_works(encoding, monkeypatch):
    monkeypatch.setattr("dyntree._formats.tree.xml.TRIAL_ROWS", 3)
    monkeypatch.setattr("dyntree._formats.common.source._STEP", 70)
    with pytest.raises(FormatError, match=r"declares the encoding.*start of the file") as refusal:
        read(f'<?xml version="1.0" encoding="{encoding}"?><a>{"<b>é</b>" * 30}</a>', None)
    assert refusal.value.suggestions == [{"encoding": "utf-8"}]


CHAIN = "".join(f'<!ENTITY e{n} "&e{n + 1};">' for n in range(70))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<!DOCTYPE NETSCAPE-Bookmark-file-1>\n<H1>Menu</H1>\n<DL><p>", "browser's bookmarks"),
        ("<!doctype html>\n<html><br></html>", "it is HTML"),
        ("<a/>\n<a/>", "line 2: .*one element must enclose"),
        ("<a>\r<b>\r\n<![CDATA[", "line 3: .*cut short"),
        ("<!-- only this -->", "no element found"),
        ('<a b="&e;"/>', "undefined entity"),
        ("\n", "it is empty"),
        (b"<a>\xe9</a>", "encoding="),
        (f'<!DOCTYPE a [{CHAIN}<!ENTITY e70 "">]><a>&e0;</a>', "nested too deeply"),
        ("<a " + " ".join(f'k{n}=""' for n in range(10_001)) + "/>", "10,000 different keys"),
    ],
    ids=lambda one: repr(one[:20]),
)
def test_a_refusal_names_its_cause(text, message):
    with pytest.raises(FormatError, match=message):
        read(text)


@pytest.mark.parametrize("name", ["GO:0008150", "dc:title", ":a", "a:", "a:b:c", "xmlns:a"])
def test_a_name_with_a_colon_is_no_tag(name):
    assert parsed(Tree.from_parents([-1], {"name": [name]})) == [("node", {"name": name})]


@pytest.mark.parametrize(
    ("column", "value", "key"),
    [
        ("dc:title", "x", "dc_title"),
        ("@GO:1", "x", "GO_1"),
        ("xml:1", "x", "xml_1"),
        ("xml:lang", "x", "{http://www.w3.org/XML/1998/namespace}lang"),
        ("xmlns:a", "", "xmlns_a"),
        ("xmlns", "http://www.w3.org/2000/xmlns/", "_xmlns"),
    ],
)
def test_an_attribute_keeps_its_colon_only_if_that_is_sound(column, value, key):
    assert parsed(Tree.from_parents([-1], {column: [value]})) == [("node", {key: value})]


def test_a_name_keeps_its_namespace_wherever_it_goes():
    tree = read('<a xmlns="urn:a"><b xmlns:x="urn:x"><x:c x:d="1"><e/></x:c></b></a>')
    moved = [("{urn:x}c", {"{urn:x}d": "1"}), ("{urn:a}e", {})]
    assert parsed(tree) == [("{urn:a}a", {}), ("{urn:a}b", {}), *moved]
    assert parsed(tree.extract(2)) == moved
    tree.move(2, 0, 0)
    assert parsed(tree)[1:3] == moved


def test_a_prefix_of_two_meanings_is_kept_only_within_its_scope():
    tree = read('<a><b xmlns:x="urn:1"><x:c x:d="1"/></b><b xmlns:x="urn:2"/></a>')
    with pytest.raises(ValueError, match="several meanings; declare it"):
        parsed(part := tree.extract(2))
    part.columns["@xmlns:x"][2] = "urn:1"
    assert parsed(part) == [("{urn:1}c", {"{urn:1}d": "1"})]


def test_prefixes_that_a_document_never_declared_are_written_back():
    assert written(read(text := '<x:a y:k="1" xmlns="urn:a"><z:b/></x:a>')) == text


@pytest.mark.parametrize(
    "foreign",
    [
        "<x:branch_length>9</x:branch_length><x:name>no</x:name><x:clade/>",
        '<branch_length xmlns="urn:x">9</branch_length><clade xmlns="urn:x"/>',
    ],
)
def test_a_foreign_element_of_phyloxml_is_only_an_annotation(foreign):
    tree = read(
        '<phyloxml xmlns="http://www.phyloxml.org" xmlns:x="urn:x"><phylogeny><clade><clade>'
        f"<name>a</name><branch_length>0.25</branch_length>{foreign}</clade></clade></phylogeny>"
        "<x:phylogeny><clade/></x:phylogeny></phyloxml>",
        None,
    )
    key = "x:branch_length" if "<x:" in foreign else "other:branch_length"
    assert (len(tree), rows(tree)[1]["name"]) == (2, "a")
    assert (tree.columns["length"][1], tree.columns[key][1]) == (0.25, 9)


NEXML = '<nexml xmlns:x="urn:x"><trees>{}</trees></nexml>'
NETWORK = '<network><node id="n"/></network>'


def test_nexml_leaves_out_foreign_nodes_and_networks():
    tree = '<tree><node id="a"/><x:node id="b"/></tree>'
    with pytest.warns(UserWarning, match="a network beside them"):
        assert len(read(NEXML.format(NETWORK + tree), None)) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NEXML.format(NETWORK), "only networks"),
        ("<phyloxml><other/></phyloxml>", "no tree"),
        ('<!DOCTYPE nexml SYSTEM "a.dtd"><nexml><otu label="&eacute;"/></nexml>', "&eacute;"),
    ],
)
def test_what_is_no_phylogeny_can_be_read_as_elements(text, message):
    with pytest.raises(FormatError, match=re.escape(message)) as refusal:
        read(text, None)
    assert refusal.value.suggestions == [{"format": "xml"}]
