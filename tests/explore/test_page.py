"""The explorer's page, used in Chromium as a person would."""

import re
import shutil
import subprocess
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from commands import COMMAND, need
from playwright.sync_api import expect, sync_playwright
from tree_model import parents_of_shape

import dyntree
from dyntree._explore.serving import Explorer
from dyntree._explore.sources import DatabaseSource
from dyntree.planar import Embedding

pytestmark = pytest.mark.deep
expect.set_options(timeout=30_000)

MARKUP = "<img src=x onerror=alert(1)>&amp;"
BOXES = "texts => texts.map(one => one.getBoundingClientRect().toJSON())"


@pytest.fixture(scope="module")
def browser():
    need(chromium := shutil.which("chromium"), "chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=["--disable-background-networking"]
        )


@pytest.fixture
def explorer(db):
    with Explorer(DatabaseSource(db), 0) as explorer:
        yield explorer


@pytest.fixture
def visit(browser, db, explorer):
    """A script's error, a breach of the policy or a request to another address fails the test."""
    context, faults = browser.new_context(), []

    def visit(view="", **held):
        if held:
            with db.write() as txn:
                txn.update(held)
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("console", lambda one: "Failed to load" in one.text or faults.append(one.text))
        page.on(
            "request", lambda one: one.url.startswith((explorer.url, "blob:")) or faults.append(one)
        )
        page.goto(f"{explorer.url}#{view}")
        expect(page.locator("#stage")).to_have_attribute("aria-busy", "false")
        return page

    yield visit
    context.close()
    assert faults == []


@pytest.fixture(scope="module")
def bushy():
    nodes = np.arange(50_000)
    columns = {
        "name": [f"Taxon {node}" for node in nodes],
        "length": nodes % 9 / 4,
        "kind": nodes % 3,
    }
    return dyntree.Tree.from_parents(parents_of_shape("bushy", len(nodes)), columns)


def label(page, text):
    return page.locator("#stage text").filter(has_text=re.compile(f"^{re.escape(text)}$"))


def search(page, text):
    page.keyboard.press("/")
    page.keyboard.type(text)
    page.keyboard.press("Enter")


def saved(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    return download.value.path()


def require_labels_apart(page, least):
    boxes = page.locator("#stage text").evaluate_all(BOXES)
    assert len(boxes) >= least
    for one, other in combinations(boxes, 2):
        across = min(one["right"], other["right"]) - max(one["left"], other["left"])
        down = min(one["bottom"], other["bottom"]) - max(one["top"], other["top"])
        assert min(across, down) <= 0.5


def test_zooming_and_dragging_keep_labels_apart_and_the_view_in_the_address(visit, bushy):
    page = visit(t=bushy)
    require_labels_apart(page, 20)
    page.mouse.move(400, 400)
    for _ in range(6):
        page.mouse.wheel(0, -200)
    expect(page).to_have_url(re.compile("from="))
    page.wait_for_timeout(500)
    zoomed = page.url
    page.mouse.down()
    page.mouse.move(400, 250, steps=5)
    page.mouse.up()
    expect(page).not_to_have_url(zoomed)
    page.wait_for_timeout(500)
    starts = [float(re.search("from=([0-9.]+)", one)[1]) for one in (zoomed, page.url)]
    assert starts[0] < starts[1] and "node=" not in page.url
    require_labels_apart(page, 20)
    page.get_by_label("Branch lengths").uncheck()
    expect(page.locator("#stage")).not_to_contain_text("length:")
    page.get_by_role("button", name="Fit").click()
    expect(label(page, "Taxon 0")).to_be_visible()
    expect(page).not_to_have_url(re.compile("from="))


def test_a_search_leads_to_a_node_that_survives_reloading_and_going_back(visit, bushy):
    page = visit(t=bushy)
    search(page, "taxon 43210")
    for _ in range(2):
        expect(label(page, "Taxon 43210")).to_be_visible()
        expect(page.locator("aside h2")).to_have_text("Taxon 43210")
        page.reload()
    parent = f"Taxon {bushy.parent(43210)}"
    page.locator("aside").get_by_role("link", name=parent, exact=True).click()
    expect(page.locator("aside h2")).to_have_text(parent)
    page.get_by_role("button", name="Make it the top").click()
    expect(page.locator("#trail a").last).to_have_text(parent)
    page.go_back()
    expect(page.locator("#trail")).to_have_text("50,000 nodes")
    search(page, "nobody")
    expect(page.locator("#found")).to_have_text("No name, alias or key matches.")


def test_clicks_and_keys_choose_nodes(visit, apes):
    page = visit(t=apes)
    label(page, "Pan").dblclick()
    expect(page.locator("#trail a").last).to_have_text("Pan")
    expect(label(page, "Homo")).to_have_count(0)
    for key, name in (
        ("ArrowRight", "troglodytes"),
        ("ArrowLeft", "Pan"),
        ("ArrowLeft", "Homininae"),
    ):
        page.keyboard.press(key)
        expect(page.locator("aside h2")).to_have_text(name)
    expect(label(page, "Homo")).to_be_visible()


def test_the_outline_pages_through_a_million_children(visit):
    page = visit("view=outline", t=dyntree.Tree.from_parents(parents_of_shape("star", 1_000_001)))
    page.get_by_role("button", name="Next").click()
    expect(page.get_by_role("link", name="#101", exact=True)).to_be_visible()
    page.get_by_label("Go to number").fill("1000000")
    page.keyboard.press("Enter")
    expect(page.get_by_role("link", name="#1000000")).to_have_count(1)
    search(page, "#654321")
    expect(page.locator(".selected")).to_have_text(re.compile("#654321"))
    expect(page.locator(".selected")).to_be_in_viewport()


def test_the_outline_opens_by_keyboard(visit, apes):
    page = visit("view=outline", t=apes)
    page.get_by_role("link", name="Homininae").focus()
    page.keyboard.press("ArrowRight")
    expect(page.get_by_role("link", name="Pan")).to_be_visible()
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.locator("aside h2")).to_have_text("Homo")


def test_totals_divide_the_height(visit, apes):
    page = visit("view=totals", t=apes)
    page.get_by_label("Total of").select_option("length")
    expect(label(page, "64 (50%)")).to_be_visible()
    whole, pongo, homo = (
        float(page.locator(f'rect[data-node="{node}"]').get_attribute("height"))
        for node in (0, 7, 2)
    )
    assert (pongo / whole, homo / whole) == pytest.approx((64 / 127, 14 / 127))


def test_names_stay_text_in_the_page_and_in_what_is_saved(visit, apes):
    apes.columns["name"][5], apes.columns["rank"][5] = MARKUP, "</text>\x00\uffff"
    apes.add_column(MARKUP, int)[5] = 1
    page = visit("color=rank&node=5&open=1", **{MARKUP: apes})
    expect(page.locator("aside h2")).to_have_text(MARKUP)
    expect(page.locator("#legend")).to_contain_text("subfamily")
    picture = ElementTree.parse(saved(page, "Save as SVG")).getroot()
    assert {MARKUP, "subfamily", r"</text>\x00\uffff"} <= set(picture.itertext())
    assert {one.tag.partition("}")[2] for one in picture.iter()} <= {
        "svg",
        "rect",
        "path",
        "circle",
        "text",
        "title",
    }
    assert dyntree.read(saved(page, "Newick"), "newick").show(depth=0) == f"{MARKUP} (1 below)"
    for view in "Outline", "Totals":
        page.get_by_role("link", name=view).click()
        expect(page.locator("#stage")).to_contain_text(MARKUP)
    expect(page.locator("img")).to_have_count(0)


def test_a_commit_by_another_process_is_noticed_marked_and_listed(visit, apes, path):
    page = visit(t=apes)
    script = "insert_right_child Pan name=paniscus\ndelete erectus"
    subprocess.run(
        [*COMMAND, "edit", path, "-"], input=script.encode(), check=True, capture_output=True
    )
    expect(label(page, "paniscus")).to_be_visible()
    expect(page.locator("#notice")).to_contain_text("Version 2")
    page.get_by_label("Changes since").select_option(index=1)
    expect(page.locator("#stage .mark.added")).to_have_count(1)
    expect(page.locator("#stage .mark.removed")).to_have_attribute("data-node", "2")
    page.get_by_role("link", name="Changes").click()
    expect(page.locator("#stage tr")).to_have_text(
        [re.compile(one) for one in ("Change", "removederectus", "addedpaniscus")]
    )
    page.goto(page.url.partition("#")[0] + "#at=1")
    expect(label(page, "erectus")).to_be_visible()


def test_no_commit_leads_to_another_tree_or_another_node(visit, apes, db):
    page = visit("node=2&color=rank", t=apes)
    with db.write() as txn:
        txn["a"] = dyntree.Tree.from_parens("((()))")
        txn["t"].drop_column("rank")
    expect(page.locator("#notice")).to_contain_text("Version 2")
    expect(page.locator("#legend")).to_be_empty()
    expect(page.locator("aside h2")).to_have_text("Homo")
    with db.write() as txn:
        txn["t"] = apes.extract(1).copy(renumber=True)
    expect(page.locator("aside h2")).to_have_text("t")


def test_the_selected_node_is_opened_in_the_outline(visit, apes):
    page = visit("node=6", t=apes)
    page.get_by_role("link", name="Outline").click()
    expect(page.locator(".selected")).to_contain_text("troglodytes")
    page = visit(
        "name=path&view=outline", path=dyntree.Tree.from_parents(parents_of_shape("path", 5000))
    )
    for node in "#30", "#4000":
        search(page, node)
        expect(page.locator(".selected a")).to_have_text(node)


def test_what_is_empty_odd_or_gone_still_shows_something(visit, explorer):
    expect(visit().locator("#stage")).to_contain_text("empty")
    shapes = {
        one: dyntree.Tree.from_parents(parents_of_shape(one, 10**6)) for one in ("path", "forest")
    }
    page = visit("name=none", none=dyntree.Tree(), edge=Embedding.from_edges([(0, 1)]), **shapes)
    expect(page.locator("#stage")).to_contain_text("no nodes")
    for choice, text in ("path", "#999999"), ("forest", "leaves in small trees"):
        page.get_by_label(re.compile("^Tree")).select_option(choice)
        expect(page.locator("#stage")).to_contain_text(text)
    page.get_by_label(re.compile("^Tree")).select_option("edge (2 vertices, 1 edge and 1 face)")
    expect(page.locator("#stage img")).to_have_js_property("complete", True)
    assert page.locator("#stage img").evaluate("image => image.naturalWidth") > 0
    expect(visit("name=path&top=99999999").locator("#notice")).to_contain_text("whole tree")
    lost = visit("name=path&at=99")
    lost.get_by_role("link", name="Show the latest version").click()
    expect(label(lost, "#999999")).to_be_visible()
    expect(label(visit("name=forest&view=totals"), "the rest")).to_be_visible()
    explorer.close()
    expect(page.locator("#notice")).to_contain_text("The server has stopped")


def test_it_fits_a_narrow_window_and_follows_the_dark(visit, bushy):
    page = visit(t=bushy)
    page.set_viewport_size({"width": 360, "height": 700})
    page.emulate_media(color_scheme="dark")
    page.reload()
    expect(label(page, "Taxon 0")).to_be_visible()
    require_labels_apart(page, 10)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    expect(page.locator("body")).to_have_css("background-color", "rgb(21, 24, 29)")
