// Each gesture is one SQL statement. The page then draws whatever the table says.

import { open } from "../index.js";

/** @typedef {{ id: number, x: number, y: number, r: number, blocked_by: number | null }} Disk */

/** @type {Record<string, [number, number]>} */
const ARROWS = { ArrowLeft: [-8, 0], ArrowRight: [8, 0], ArrowUp: [0, -8], ArrowDown: [0, 8] };

const board = /** @type {SVGSVGElement} */ (document.querySelector("#board"));
const status = /** @type {HTMLOutputElement} */ (document.querySelector("#status"));
const [addButton, removeButton, saveButton] = document.querySelectorAll("button");

/** @type {Map<number, SVGCircleElement>} */
const circles = new Map();
/** @type {number | undefined} */
let selected;

const db = await open().catch((error) => {
  status.value = error.message;
  throw error;
});
db.exec("CREATE VIRTUAL TABLE disks USING dynmis(disk(x, y, r))");

function draw() {
  /** @type {Disk[]} */
  const disks = db.all("SELECT id, x, y, r, blocked_by FROM disks");
  const members = new Set(db.values("SELECT id FROM disks_members").flat());
  for (const { id, x, y, r, blocked_by } of disks) {
    const circle = circleFor(id);
    const state = members.has(id) ? "kept" : `blocked by ${blocked_by ?? "work that is pending"}`;
    circle.setAttribute("cx", String(x));
    circle.setAttribute("cy", String(y));
    circle.setAttribute("r", String(r));
    circle.setAttribute("aria-label", `Disk ${id}, ${state}`);
    circle.classList.toggle("member", members.has(id));
    circle.classList.toggle("selected", id === selected);
  }
  removeButton.disabled = selected === undefined;
  const summary = `${members.size} of ${disks.length} kept`;
  // A screen reader announces each assignment, even of the same text.
  if (status.value !== summary) status.value = summary;
}

/** @param {number} id */
function circleFor(id) {
  let circle = circles.get(id);
  if (!circle) {
    circle = document.createElementNS("http://www.w3.org/2000/svg", "circle");
    circle.tabIndex = 0;
    circle.role = "img";
    circle.dataset.id = String(id);
    circles.set(id, circle);
    board.append(circle);
  }
  return circle;
}

/**
 * The smallest disk at a point, so that a disk that lies within another can still be dragged.
 * @param {number} x
 * @param {number} y
 * @returns {number | undefined}
 */
function diskAt(x, y) {
  const sql = "SELECT id FROM disks WHERE disks MATCH dynmis_ball(?, ?, 0) ORDER BY r LIMIT 1";
  return /** @type {number[][]} */ (db.values(sql, [x, y]))[0]?.[0];
}

/** @param {number | undefined} id */
function select(id) {
  selected = id;
  draw();
  if (id !== undefined) circleFor(id).focus({ preventScroll: true });
}

function insert(x = Math.random() * board.clientWidth, y = Math.random() * board.clientHeight) {
  const r = 18 + 30 * Math.random();
  return Number(db.run("INSERT INTO disks(x, y, r) VALUES (?, ?, ?)", [x, y, r]).lastInsertRowid);
}

/**
 * Moves a disk, but keeps its centre on the board.
 * @param {number} id
 * @param {number} x
 * @param {number} y
 */
function move(id, x, y) {
  db.run(
    "UPDATE disks SET x = max(0, min(:x, :width)), y = max(0, min(:y, :height)) WHERE id = :id",
    { id, x, y, width: board.clientWidth, height: board.clientHeight },
  );
  draw();
}

/** @param {number} id */
function centreOf(id) {
  return /** @type {{ x: number, y: number }} */ (db.all("SELECT x, y FROM disks WHERE id = ?", [id])[0]);
}

function removeSelected() {
  if (selected === undefined) return;
  db.run("DELETE FROM disks WHERE id = ?", [selected]);
  circles.get(selected)?.remove();
  circles.delete(selected);
  select([...circles.keys()].at(-1));
  if (selected === undefined) addButton.focus();
}

/**
 * What each finger or mouse holds, and where the disk's centre is from the pointer.
 * @type {Map<number, { id: number, dx: number, dy: number }>}
 */
const drags = new Map();

board.addEventListener("pointerdown", (event) => {
  if (event.button !== 0) return;
  // Otherwise a press on an empty place would take the focus away from the disk that it adds.
  event.preventDefault();
  const { left, top } = board.getBoundingClientRect();
  const [pressX, pressY] = [event.clientX - left, event.clientY - top];
  const id = diskAt(pressX, pressY) ?? insert(pressX, pressY);
  const { x, y } = centreOf(id);
  drags.set(event.pointerId, { id, dx: x - event.clientX, dy: y - event.clientY });
  board.setPointerCapture(event.pointerId);
  select(id);
});

board.addEventListener("pointermove", (event) => {
  const drag = drags.get(event.pointerId);
  if (drag) move(drag.id, event.clientX + drag.dx, event.clientY + drag.dy);
});

board.addEventListener("lostpointercapture", (event) => drags.delete(event.pointerId));

// A listener on the board itself would make Chromium treat the board as a stop for Tab.
document.addEventListener("focusin", ({ target }) => {
  if (target instanceof SVGCircleElement) selected = Number(target.dataset.id);
  draw();
});

board.addEventListener("keydown", (event) => {
  if (selected === undefined || event.altKey || event.ctrlKey || event.metaKey) return;
  if (event.key in ARROWS) {
    const { x, y } = centreOf(selected);
    const [dx, dy] = ARROWS[event.key];
    move(selected, x + dx, y + dy);
    event.preventDefault();
  } else if (event.key === "Delete" || event.key === "Backspace") {
    removeSelected();
    event.preventDefault();
  }
});

addButton.addEventListener("click", () => select(insert()));
removeButton.addEventListener("click", removeSelected);
saveButton.addEventListener("click", () => {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([db.export()], { type: "application/vnd.sqlite3" }));
  link.download = "disks.db";
  link.click();
  URL.revokeObjectURL(link.href);
});

// About one disk for each square of 110 pixels is enough for many of them to overlap.
const count = Math.min(150, (board.clientWidth * board.clientHeight) / 110 ** 2);
for (let n = 0; n < count; n++) insert();
addButton.disabled = saveButton.disabled = false;
draw();
