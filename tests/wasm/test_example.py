"""The example page, opened from the disk with the network off."""

import itertools
import math

import pytest
from hosts import TARGET, chromium, native

# Park and Miller's generator, so that the page starts with the same disks each time.
SEEDED = "let seed = 1; Math.random = () => (seed = (seed * 16807) % 2147483647) / 2147483647"
DISKS = """(circles) => circles.map((circle) => ({
    id: Number(circle.dataset.id),
    centre: [circle.cx.baseVal.value, circle.cy.baseVal.value],
    r: circle.r.baseVal.value,
    member: circle.classList.contains("member"),
}))"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport={"width": 390, "height": 760}, has_touch=True, offline=True)
    faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text))
    page.add_init_script(SEEDED)
    page.goto((TARGET / "wasm/shapes.html").as_uri())
    page.wait_for_selector("circle.member")
    yield page
    page.close()
    assert faults == []


def overlap(a, b):
    return math.dist(a["centre"], b["centre"]) <= a["r"] + b["r"]


def drawn(page):
    """The disks on the screen, whose members must be apart and leave room for no other disk."""
    disks = page.eval_on_selector_all("circle", DISKS)
    members = [disk for disk in disks if disk["member"]]
    assert not any(overlap(a, b) for a, b in itertools.combinations(members, 2))
    assert all(any(overlap(disk, member) for member in members) for disk in disks)
    assert page.inner_text("#status") == f"{len(members)} of {len(disks)} kept"
    return disks


def mouse(page, phase, x, y):
    page.mouse.move(x, y)
    if phase != "move":
        (page.mouse.down if phase == "start" else page.mouse.up)()


def finger(page, phase, x, y):
    if phase == "start":
        page.touches = page.context.new_cdp_session(page)
    points = [] if phase == "end" else [{"x": x, "y": y}]
    event = {"type": f"touch{phase.title()}", "touchPoints": points}
    page.touches.send("Input.dispatchTouchEvent", event)


def gesture(page, pointer, phase, x, y):
    board = page.locator("#board").bounding_box()
    pointer(page, phase, board["x"] + x, board["y"] + y)
    page.evaluate("new Promise(requestAnimationFrame)")
    return drawn(page)


@pytest.mark.parametrize("pointer", [mouse, finger])
def test_a_pointer_adds_and_drags_a_disk(page, pointer):
    before = drawn(page)
    places = itertools.product(range(20, 340, 10), repeat=2)
    start = next(p for p in places if not any(overlap({"centre": p, "r": 20}, d) for d in before))
    gesture(page, pointer, "start", *start)
    *others, added = gesture(page, pointer, "end", *start)
    assert len(others) == len(before) and added["centre"] == pytest.approx(start, abs=1)

    gesture(page, pointer, "start", *start)
    sets = set()
    for disk in before:
        during = gesture(page, pointer, "move", *disk["centre"])
        assert during[-1]["centre"] == pytest.approx(disk["centre"], abs=2)
        sets.add(tuple(disk["member"] for disk in during))
    assert gesture(page, pointer, "end", *disk["centre"]) == during
    assert len(during) == len(before) + 1 and len(sets) > 1
    assert gesture(page, mouse, "move", 5, 5) == during

    page.get_by_text("Remove it").click()
    assert [disk["id"] for disk in drawn(page)] == [disk["id"] for disk in before]


def test_the_keyboard_alone_is_enough(page):
    before = drawn(page)
    for key in "Tab", "Enter":
        page.keyboard.press(key)
    assert len(drawn(page)) == len(before) + 1
    for key in "Shift+Tab", "ArrowRight", "ArrowRight", "ArrowUp":
        page.keyboard.press(key)
    x, y = before[-1]["centre"]
    assert drawn(page)[-2]["centre"] == pytest.approx([x + 16, y - 8], abs=0.01)
    for left in range(len(before), -1, -1):
        page.keyboard.press("Delete")
        assert len(drawn(page)) == left
    page.keyboard.press("Enter")
    assert len(drawn(page)) == 1


def test_the_saved_file_opens_natively(page):
    with page.expect_download() as download:
        page.get_by_text("Save the database").click()
    with native(download.value.path()) as db:
        members = [id for (id,) in db.execute("SELECT id FROM disks_members ORDER BY id")]
        assert members == [disk["id"] for disk in drawn(page) if disk["member"]]
        assert db.execute("SELECT dynmis_check('disks')").fetchall() == [("ok",)]
