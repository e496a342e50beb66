// A row of the review opens in place, and fetches its budget when it is first opened.
function show(row, isOpen) {
  row.querySelector(".opener").setAttribute("aria-expanded", isOpen);
  row.querySelector(".panel").hidden = !isOpen;
  const place = row.querySelector(".budget-here");
  if (isOpen && !place.querySelector(".card")) htmx.trigger(place, "opened");
}

function goTo(hash) {
  const row = /^#point-\d+$/.test(hash) && document.querySelector(hash);
  if (!row) return;
  show(row, true);
  row.scrollIntoView();
  row.querySelector(".opener").focus({ preventScroll: true });
}

document.addEventListener("click", (event) => {
  const opener = event.target.closest(".opener");
  if (opener) show(opener.closest(".point"), opener.getAttribute("aria-expanded") !== "true");
  // No hashchange follows a link to where one is already.
  else if (event.target.closest("a")?.getAttribute("href") === location.hash) setTimeout(goTo, 0, location.hash);
});
addEventListener("hashchange", () => goTo(location.hash));
addEventListener("load", () => goTo(location.hash));

// Deciding leaves the page, and would take with it a comment that was typed but not sent.
const decision = document.getElementById("decision");
decision.addEventListener("submit", (event) => {
  const unsent = [...document.querySelectorAll(".commenting textarea")].find((field) => field.value.trim());
  if (!unsent) return;
  event.preventDefault();
  show(unsent.closest(".point"), true);
  unsent.setCustomValidity("This comment is not sent yet. Send it, or delete it.");
  unsent.reportValidity();
  const clear = () => unsent.setCustomValidity("");
  unsent.addEventListener("input", clear, { once: true });
  unsent.form.querySelector("button").addEventListener("click", clear, { once: true });
});
