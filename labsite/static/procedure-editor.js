// The server reads the form, checks the text and makes the trial budget. This shows its faults in their places.
const form = document.getElementById("editor");
const parts = document.getElementById("parts");
const outcome = document.getElementById("outcome");
const source = document.getElementById("source");
const gutter = document.getElementById("gutter");
let isUnsaved = "unsaved" in form.dataset;
let edits = 0;
let editsSent = 0;

const faults = () => [...document.querySelectorAll("[data-fault]")];
const made = (tag, properties) => Object.assign(document.createElement(tag), properties);

// A step or an input shows only the fields that go with it, and any that the file has set astray.
function showOwnFields(select, isChanged) {
  for (const field of select.closest(".entry").querySelectorAll("[data-only]")) {
    field.hidden = !field.dataset.only.split(" ").includes(select.value) && (isChanged || !("set" in field.dataset));
  }
}

function numberLines() {
  const said = new Map(faults().map((fault) => [Number(fault.dataset.line), fault.firstElementChild.textContent]));
  gutter.replaceChildren(...source.value.split("\n").map((_, index) => made("div", {
    textContent: index + 1, className: said.has(index + 1) ? "at-fault" : "", title: said.get(index + 1) ?? "",
  })));
  gutter.scrollTop = source.scrollTop;
}

function goToLine(line) {
  const lines = source.value.split("\n");
  const start = lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, 0);
  source.focus({ preventScroll: true });
  source.setSelectionRange(start, start);
  source.scrollTop = (line - 6) * gutter.firstElementChild.getBoundingClientRect().height;
}

// The field, else the entry, else the group in which the fault lies.
function placeOf(fault) {
  for (let path = fault.dataset.fault.split("."); path.length > 1; path = path.slice(0, -1)) {
    const place = parts.querySelector(`[data-place="${CSS.escape(path.join("."))}"]`);
    if (place) return place;
  }
  return null;
}

function open(place) {
  for (let held = place.closest("details"); held; held = held.parentElement.closest("details")) held.open = true;
}

function showFaults() {
  if (source) return numberLines();
  parts.querySelectorAll(".errorlist").forEach((message) => message.remove());
  for (const fault of faults()) {
    const place = placeOf(fault);
    if (!place) continue;
    const row = /\.rows\.(\d+)/.exec(fault.dataset.fault);
    const textContent = (row ? `Row ${Number(row[1]) + 1}: ` : "") + fault.firstElementChild.textContent;
    const message = made("div", { className: "errorlist", textContent });
    if (place.matches(".field")) place.append(message); else place.firstElementChild.after(message);
    place.hidden = false;
  }
}

form.addEventListener("input", (event) => {
  if (event.target.name.startsWith("new-")) return;
  if (parts.contains(event.target)) {
    isUnsaved = true;
    event.target.closest(".entry")?.classList.add("is-edited");
    if ("decides" in event.target.dataset) showOwnFields(event.target, true);
    if (source) numberLines();
  }
  edits += 1;
  // Figures that no longer belong to what is typed must not look current.
  form.classList.add("is-stale");
  htmx.trigger(outcome, "edited");
});

form.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.name?.startsWith("new-")) event.target.nextElementSibling.click();
});

outcome.addEventListener("htmx:beforeRequest", () => { editsSent = edits; });
outcome.addEventListener("htmx:afterSettle", (event) => {
  if (event.target !== outcome) return;
  showFaults();
  form.classList.toggle("is-stale", editsSent !== edits);
});

form.addEventListener("submit", () => { isUnsaved = false; });
window.addEventListener("beforeunload", (event) => { if (isUnsaved) event.preventDefault(); });

parts.querySelectorAll("[data-decides]").forEach((select) => showOwnFields(select, false));
showFaults();
const line = Number(form.dataset.line);
if (source) {
  source.addEventListener("scroll", () => { gutter.scrollTop = source.scrollTop; });
  if (line) goToLine(line);
} else {
  const asked = faults().find((fault) => Number(fault.dataset.line) === line);
  const place = parts.querySelector("[data-focused]") ?? (asked && placeOf(asked));
  if (place) {
    open(place);
    place.scrollIntoView({ block: "center", behavior: "instant" });
    place.querySelector(".form-control, .form-select")?.focus({ preventScroll: true });
  }
}
