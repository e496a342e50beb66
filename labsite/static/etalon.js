// For pages that refresh parts of themselves: failures show, and nothing typed is lost.
(() => {
  const LOG_IN = "/accounts/login/";
  const notice = document.getElementById("offline");
  const failing = new Set();

  function warn(event, text, ...more) {
    failing.add(event.detail.requestConfig.path);
    if (notice.hidden || notice.firstChild?.textContent !== text) notice.replaceChildren(text, ...more);
    notice.hidden = false;
    document.body.classList.add("is-out-of-date");
  }

  function isTyped(field) {
    if (field.matches("[type=hidden], [type=search], [type=submit], [type=file]")) return false;
    if (field.matches("[type=checkbox], [type=radio]")) return field.checked !== field.defaultChecked;
    if (field.matches("select")) return field.selectedIndex !== Math.max(0, [...field.options].findIndex((each) => each.defaultSelected));
    return field.value !== field.defaultValue;
  }
  const typedIn = (part) => [...part.querySelectorAll("input, select, textarea")].filter(isTyped);

  function loggedOut(event) {
    if (event.detail.requestConfig.verb === "get" && !typedIn(document).length) return location.reload();
    const link = Object.assign(document.createElement("a"), { href: LOG_IN, target: "_blank", textContent: "Log in again in a new tab" });
    warn(event, "Your log-in has run out, so this page is out of date. What you typed stays here. ", link, ".");
  }

  for (const name of ["htmx:sendError", "htmx:timeout"]) {
    document.addEventListener(name, (event) => warn(event, event.detail.requestConfig.verb === "get"
      ? "The server does not answer, so this page may be out of date."
      : "The server does not answer, so your last change has not reached it. What you typed stays here."));
  }

  const CAUSES = { 400: "could not read the request", 403: "does not allow this for your role", 404: "no longer has this record", 413: "finds this too large", 503: "is busy" };
  document.addEventListener("htmx:responseError", (event) => {
    const { xhr } = event.detail;
    if (xhr.getResponseHeader("Etalon-Expired")) return loggedOut(event);
    warn(event, `The server ${CAUSES[xhr.status] ?? "met a fault"} (${xhr.status}), so this page may be out of date.`);
  });

  document.addEventListener("htmx:configRequest", ({ detail }) => {
    // A refresh that hangs would look like a page on which nothing happens.
    if (detail.verb === "get") detail.timeout ||= 30000;
    // A log-in in another tab has changed the token.
    const token = document.cookie.match(/(?:^|; )csrftoken=(\w+)/)?.[1];
    if (token && detail.parameters.csrfmiddlewaretoken) detail.parameters.csrfmiddlewaretoken = token;
  });

  // A refresh that lands between press and release would swallow the click, perhaps on "Abort".
  let isPressed = false;
  document.addEventListener("pointerdown", () => { isPressed = true; });
  for (const name of ["pointerup", "pointercancel"]) {
    document.addEventListener(name, () => { setTimeout(() => { isPressed = false; }, 300); });
  }

  document.addEventListener("htmx:beforeSwap", (event) => {
    const { xhr, requestConfig } = event.detail;
    if (new URL(xhr.responseURL).pathname.startsWith(LOG_IN)) {
      event.detail.shouldSwap = false;
      return loggedOut(event);
    }
    if (xhr.status < 400 && failing.delete(requestConfig.path) && !failing.size) {
      notice.hidden = true;
      document.body.classList.remove("is-out-of-date");
    }
    if (requestConfig.verb !== "get" || requestConfig.triggeringEvent) return;
    if (isPressed && requestConfig.elt.matches("[hx-trigger*=every]")) event.detail.shouldSwap = false;
    else if (event.detail.shouldSwap) carryOver(xhr);
  });

  // What was typed goes only into the same field of the same part: a reading must not pass to the next prompt.
  const placeOf = (field) => JSON.stringify([
    field.closest("[data-key]")?.dataset.key, field.form?.getAttribute("action"), field.name, field.matches("[type=checkbox], [type=radio]") && field.value,
  ]);

  function carryOver(xhr) {
    const typed = typedIn(document).map((field) => [field, placeOf(field)]);
    const focused = document.activeElement;
    if (!typed.length) return;
    xhr.addEventListener("loadend", () => {
      const fresh = new Map([...document.querySelectorAll("input, select, textarea")].map((field) => [placeOf(field), field]));
      for (const [old, place] of typed.filter(([field]) => !field.isConnected)) {
        const field = fresh.get(place);
        if (field) {
          Object.assign(field, { value: old.value, checked: old.checked });
          if (old === focused) field.focus();
        } else if (old.matches("textarea, input:not([type]), [type=text]") && old.value && !old.closest(".is-sending")) {
          const text = `The page has moved on. What you were typing, “${old.value}”, was not sent.`;
          const lost = Object.assign(document.createElement("div"), { className: "notice waiting", role: "alert", textContent: text });
          notice.after(lost);
        }
      }
    });
  }

  // A part whose key is unchanged is left alone, with whatever is being typed in it.
  document.addEventListener("htmx:oobBeforeSwap", (event) => {
    const { target, fragment } = event.detail;
    const fresh = fragment.id ? fragment : fragment.firstElementChild;
    if (target.dataset.key && target.dataset.key === fresh.dataset.key) event.detail.shouldSwap = false;
  });
})();

// A box in a table's head ticks all of a name.
document.addEventListener("change", ({ target }) => {
  if (!target.dataset.ticks) return;
  for (const box of target.form.querySelectorAll(`input[name="${target.dataset.ticks}"]`)) box.checked = target.checked;
});
