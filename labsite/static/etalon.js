// A page that refreshes itself must say so when it no longer can.
for (const [name, hidden] of [["htmx:sendError", false], ["htmx:responseError", false], ["htmx:afterSwap", true]]) {
  document.addEventListener(name, () => { document.getElementById("offline").hidden = hidden; });
}

// The answer to a refresh is the log-in page once the log-in has run out.
document.addEventListener("htmx:beforeSwap", (event) => {
  if (new URL(event.detail.xhr.responseURL).pathname.startsWith("/accounts/login/")) {
    event.detail.shouldSwap = false;
    location.reload();
  }
});

// A refresh that lands between press and release would swallow the click, perhaps on "Abort".
let isPressed = false;
document.addEventListener("pointerdown", () => { isPressed = true; });
for (const name of ["pointerup", "pointercancel"]) {
  document.addEventListener(name, () => { setTimeout(() => { isPressed = false; }, 300); });
}
document.addEventListener("htmx:beforeSwap", (event) => {
  if (isPressed && event.detail.requestConfig.verb === "get") event.detail.shouldSwap = false;
});

// A part whose key is unchanged is left alone, with whatever is being typed in it.
document.addEventListener("htmx:oobBeforeSwap", (event) => {
  const { target, fragment } = event.detail;
  const fresh = fragment.id ? fragment : fragment.firstElementChild;
  if (target.dataset.key && target.dataset.key === fresh.dataset.key) event.detail.shouldSwap = false;
});
