// The grid's page: its bar, the steps that lead on from it, and the way back to the last cell.
import { Editor, ask, bring, focus, tell } from "./grid.editing.js";
import { Link } from "./grid.link.js";
import { Outbox, remember, remembered } from "./grid.outbox.js";
import { counted } from "./grid.rows.js";
import { Sheet } from "./grid.sheet.js";

const byId = (id) => document.getElementById(id);
const start = JSON.parse(byId("start").textContent), name = byId("sheet").dataset.outbox;
const outbox = new Outbox(name), sheet = new Sheet(start, outbox, { timing, changed: drawBar });
const link = new Link(start, sheet, heard);
const STEPS_AFTER = 400, LEAVE_AFTER = 4000; // ms

// When the readings were taken

function timing(row) {
  const day = byId("earlier").checked ? byId("day").value : "", time = (row.timeField || byId("time")).value;
  return { typed_at: link.now, day: day || null, time_of_day: (day && time) || null };
}

function drawTiming() {
  const isEarlier = byId("earlier").checked, day = byId("day");
  day.max = link.today;
  if (!/^\d{4}-/.test(day.value) && (document.activeElement !== day)) day.value = day.dataset.last ?? link.today;
  if (/^\d{4}-/.test(day.value)) day.dataset.last = day.value;
  byId("when").hidden = !isEarlier;
  byId("sheet").classList.toggle("is-earlier", isEarlier);
  remember("sessionStorage", `when.${name}`, isEarlier ? { day: day.dataset.last, time: byId("time").value } : null);
}

// The bar

function attention() {
  const isOpen = (row) => row.openSlips.length || row.cells.some((cell) => (cell.refused && !cell.refused.refusal.isHeld) || (cell.draft && !cell.isTouched));
  return sheet.rows.filter(isOpen);
}

function setText(id, text) { if (byId(id).textContent !== text) byId(id).textContent = text; }

function drawBar() {
  const [queued, refused] = ["queued", "refused"].map((state) => outbox.having(state).length);
  const left = outbox.having("draft").filter((item) => !sheet.homes.get(item.change.id)?.isTouched).length;
  let [word, tone] = ["All saved", "good"];
  if (queued) [word, tone] = sheet.view.isOnline ? ["Saving", "busy"] : [`${counted(queued, "cell")} not sent`, "waiting"];
  else if (refused || left) [word, tone] = [`${counted(refused + left, "cell")} not stored`, "bad"];
  else if (outbox.items.size) [word, tone] = ["Typing", "quiet"];
  setText("saved", word);
  byId("saved").className = `state ${tone}`;
  const points = [...sheet.points.values()], open = attention().length;
  setText("progress", `${points.filter((point) => point.rows.every((row) => row.data.count)).length} of ${counted(points.length, "point")}`);
  setText("attend", `${counted(open, "row")} to look at`);
  byId("attend").hidden = !open;
  byId("unsafe").hidden = outbox.isSafe;
}

let lastRow = null;
byId("attend").addEventListener("click", () => {
  const rows = attention(), row = rows.find((each) => each.index > (lastRow?.index ?? -1)) ?? rows[0];
  const button = row.parts.notes.querySelector("button");
  if (!button) return focus(row.cells.find((cell) => cell.draft) ?? row.cells[0]);
  bring(button);
});

// The steps after the readings

let stepsTimer, stepsDrawn = "", areStepsOwed = true;

async function drawSteps() {
  areStepsOwed = false;
  try {
    const response = await fetch(start.stepsUrl, { redirect: "manual" }), html = await response.text();
    if (!response.ok) throw new Error(response.status);
    const content = html.replace(/<input type="hidden"[^>]*>/g, ""); // The CSRF token differs each time.
    if (content === stepsDrawn) return;
    stepsDrawn = content;
    const hadFocus = byId("steps").contains(document.activeElement);
    byId("steps").innerHTML = html; // our own template, which has escaped all text
    if (hadFocus) byId("finish").focus();
  } catch { areStepsOwed = true; }
}

let wasClosed = Boolean(start.closed);
function heard(answer) {
  for (const trouble of ["offline", "log-in", "fault"]) byId(`trouble-${trouble}`).hidden = link.trouble !== trouble;
  if (link.trouble) return;
  if (answer.notice) tell(answer.notice);
  const first = Object.values(answer.refused).find((refusal) => !refusal.isHeld);
  const slip = answer.points.flatMap((point) => point.rows.flatMap((row) => row.slips)).find((each) => !each.keptBy);
  if (first || slip) setText("spoken", first ? `Not stored. ${first.why}` : slip.text);
  areStepsOwed ||= answer.points.length > 0 || wasClosed !== sheet.view.isClosed;
  wasClosed = sheet.view.isClosed;
  if (areStepsOwed && !answer.points.some((point) => point.isOwed)) {
    clearTimeout(stepsTimer);
    stepsTimer = setTimeout(drawSteps, STEPS_AFTER);
  }
}

function flushed() {
  for (const point of sheet.points.values()) point.isBeingTyped = false;
  return Promise.race([link.kick(), new Promise((resolve) => { setTimeout(resolve, LEAVE_AFTER); })]);
}

// The next page should know of the cell that was typed last.
document.addEventListener("click", async (event) => {
  const anchor = event.target.closest("a[href]"), isPlain = !(event.ctrlKey || event.metaKey || event.shiftKey);
  if (!anchor || anchor.hash || !isPlain || link.trouble || !(sheet.unfinished.size || link.keeping.size)) return;
  event.preventDefault();
  await flushed();
  location.assign(anchor.href);
});

let isCleared = false;
document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (form.id !== "submit" || isCleared) return;
  event.preventDefault();
  event.stopImmediatePropagation();
  await flushed();
  const unsent = Math.max(outbox.items.size, new Outbox(name).items.size), slips = sheet.rows.flatMap((row) => row.openSlips).length;
  setText("doubts", [
    unsent && `${counted(unsent, "typed cell")} ${unsent === 1 ? "is" : "are"} not stored, and would be missing from the job.`,
    slips && `${counted(slips, "likely slip")} ${slips === 1 ? "is" : "are"} neither corrected nor kept. The reviewer will see that.`,
  ].filter(Boolean).join(" "));
  if ((unsent || slips) && !await ask(byId("sure"))) return;
  isCleared = true;
  byId("submit")?.requestSubmit();
  isCleared = false;
}, true);

byId("finish").addEventListener("keydown", (event) => {
  if (event.target === byId("finish") && event.key === "ArrowUp") resume();
});
addEventListener("beforeunload", (event) => { if (!outbox.isSafe && outbox.items.size) event.preventDefault(); });
// A page from the browser's back cache would not know what has been typed since.
addEventListener("pageshow", (event) => { if (event.persisted) location.reload(); });

// Access keys take other modifiers in each browser. This makes Alt do wherever it types no sign.
document.addEventListener("keydown", (event) => {
  if (!event.altKey || event.ctrlKey || event.metaKey || !/^[a-z]$/.test(event.key) || document.querySelector("dialog[open]")) return;
  const target = document.querySelector(`#main [accesskey=${event.key}]:not([hidden])`);
  if (!target) return;
  event.preventDefault();
  target.focus();
  target.click();
});

// A row's unit and time

byId("sheet").addEventListener("change", ({ target }) => {
  const { row } = target;
  if (target === row?.timeField) remember("sessionStorage", `time.${row.key}`, target.value);
  if (target !== row?.unitField) return;
  remember("localStorage", sheet.unitKey(row.data), target.value);
  const alike = sheet.rows.filter((each) => each.data.range === row.data.range);
  for (const each of alike) each.unitField.value = target.value;
  sheet.draw(alike);
});
byId("sheet").addEventListener("keydown", (event) => {
  const { row } = event.target, isUnit = event.target === row?.unitField;
  if (!(isUnit || event.target === row?.timeField) || !(event.key === "Enter" || (isUnit && event.key === "ArrowRight"))) return;
  event.preventDefault();
  focus(row.cells[0]);
});

// The way back to the cell

function resume() {
  const [key, index] = remembered("sessionStorage", `cell.${name}`) ?? [];
  const open = sheet.rows.filter((row) => !row.data.summary), row = open.find((each) => each.key === key);
  focus(row?.cells[Math.min(index, row.cells.length - 1)] ?? (open.find((each) => !each.data.count) ?? open[0])?.cells[0]);
}

byId("sheet").addEventListener("focusin", ({ target }) => {
  lastRow = (target.cell ?? target).row ?? lastRow;
  if (target.cell) remember("sessionStorage", `cell.${name}`, [lastRow.key, target.cell.index]);
});
byId("resume").addEventListener("click", resume);
byId("timing").addEventListener("keydown", (event) => {
  if (event.key === "Enter") { event.preventDefault(); resume(); }
});
for (const type of ["change", "focusout"]) byId("timing").addEventListener(type, drawTiming);
byId("comma").addEventListener("change", ({ target }) => { sheet.hasDecimalComma = target.checked; });

const when = remembered("sessionStorage", `when.${name}`);
byId(when ? "earlier" : "live").checked = true;
if (when) [byId("day").value, byId("time").value] = [when.day, when.time];
byId("comma").checked = sheet.hasDecimalComma;
drawTiming();
sheet.take(start);
new Editor(sheet, link);
addEventListener("resize", () => sheet.fit());
new ResizeObserver(([bar]) => byId("sheet").style.setProperty("--bar", `${bar.target.offsetHeight}px`)).observe(byId("bar"));
for (const point of sheet.points.values()) if (point.data.isOwed) sheet.unfinished.add(point.id);
for (const item of outbox.having("queued")) sheet.unfinished.add(item.change.point);
link.kick();
drawSteps();

const asked = sheet.points.get(Number(/^#point-(\d+)$/.exec(location.hash)?.[1]))?.rows[0];
const leftOver = sheet.homes.get(outbox.having("draft")[0]?.change.id), unmeasured = sheet.rows.find((row) => !row.data.count && !row.data.summary);
if (asked || leftOver) (asked ?? leftOver.row).node.scrollIntoView({ block: "center" });
if (asked || leftOver) focus(asked ? asked.cells.find((cell) => cell.isFree) : leftOver);
else if (!unmeasured && sheet.rows.every((row) => row.data.count) && !attention().length) bring(byId("finish"));
else if (remembered("sessionStorage", `cell.${name}`)?.[1] && unmeasured?.point.data.stage !== "left") resume();
else if (unmeasured) focus(unmeasured.cells[0]);
else resume();
