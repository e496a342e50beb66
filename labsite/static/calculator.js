// The server evaluates. This keeps the rows in step with the model, and never replaces one that is being typed in.
const form = document.getElementById("calculator");
const inputs = document.getElementById("inputs");
const outcome = document.getElementById("outcome");
let edits = 0;
let editsSent = 0;

function showRows(wanted) {
  const present = new Map([...inputs.children].map((row) => [row.dataset.name, row]));
  let previous = null;
  for (const fresh of wanted) {
    const row = present.get(fresh.dataset.name) ?? fresh;
    present.delete(row.dataset.name);
    row.hidden = false;
    const isMisplaced = row === fresh || (previous && row.compareDocumentPosition(previous) & Node.DOCUMENT_POSITION_FOLLOWING);
    if (isMisplaced && !row.contains(document.activeElement)) {
      if (previous) previous.after(row); else inputs.prepend(row);
    }
    previous = row;
  }
  // A row whose name has left the model keeps its figures, in case the name comes back.
  for (const row of present.values()) {
    if ([...row.querySelectorAll(".value, .size input, .readings, .label")].some((field) => field.value)) row.hidden = true;
    else row.remove();
  }
}

function showFault() {
  form.querySelectorAll(".is-invalid").forEach((field) => { field.classList.remove("is-invalid"); field.removeAttribute("aria-invalid"); });
  form.querySelectorAll(".errorlist").forEach((message) => message.remove());
  const fault = document.getElementById("fault");
  const field = fault && form.elements.namedItem(fault.dataset.field);
  if (!field) return;
  field.classList.add("is-invalid");
  field.setAttribute("aria-invalid", "true");
  const message = Object.assign(document.createElement("div"), { className: "errorlist", textContent: fault.textContent });
  field.closest(".input, .field").append(message);
  field.closest("details")?.setAttribute("open", "");
}

form.addEventListener("input", (event) => {
  if (event.target.name === "title") return;
  edits += 1;
  // Figures that no longer belong to what is typed must not look current.
  form.classList.add("is-stale");
  htmx.trigger(outcome, "edited");
});

outcome.addEventListener("htmx:beforeRequest", () => { editsSent = edits; });

outcome.addEventListener("htmx:afterSwap", (event) => {
  if (event.target !== outcome) return;
  showRows([...document.getElementById("wanted").content.children]);
  showFault();
  form.classList.toggle("is-stale", editsSent !== edits);
});

// Enter in the model would only add a line.
form.elements.model.addEventListener("keydown", (event) => { if (event.key === "Enter") event.preventDefault(); });
