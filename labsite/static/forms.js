// For every form: a double click sends it once, and the first error takes the focus.
(() => {
  // A download leaves the page standing and tells it nothing, so the hold ends by itself.
  // The server knows a repeat that comes later.
  const HOLD = 2500;
  const held = new Map();

  function release(form) {
    const { timer, button } = held.get(form) ?? {};
    clearTimeout(timer);
    held.delete(form);
    form.classList.remove("is-sending");
    button?.removeAttribute("aria-disabled");
  }

  function contentOf(form, button) {
    const entries = [...new FormData(form, button)].map(([name, value]) => [name, value.name ?? value]);
    return JSON.stringify([button?.getAttribute("formaction"), entries]);
  }

  window.addEventListener("submit", (event) => {
    if (!held.has(event.target) || held.get(event.target).content !== contentOf(event.target, event.submitter)) return;
    event.preventDefault();
    event.stopImmediatePropagation();
  }, true);

  // The button is not disabled, which would drop its name from the post and lose the focus.
  function hold(form, button) {
    release(form);
    held.set(form, { content: contentOf(form, button), button, timer: setTimeout(release, HOLD, form) });
    form.classList.add("is-sending");
    button?.setAttribute("aria-disabled", "true");
  }

  window.addEventListener("submit", (event) => {
    const isPost = (event.submitter?.getAttribute("formmethod") ?? event.target.getAttribute("method")) === "post";
    if (isPost && !event.defaultPrevented) hold(event.target, event.submitter);
  });
  document.addEventListener("htmx:beforeRequest", ({ detail }) => {
    const cause = detail.requestConfig.triggeringEvent;
    if (cause?.type !== "submit") return;
    hold(cause.target, cause.submitter);
    detail.xhr.addEventListener("loadend", () => release(cause.target));
  });
  window.addEventListener("pageshow", () => [...held.keys()].forEach(release));

  const first = document.querySelector("[data-first-error]")
    ?? document.querySelector("form :is([aria-invalid=true], .is-invalid):not([type=hidden])")
    ?? document.querySelector("form .errorlist, form .notice.bad[role=alert]");
  if (first) {
    for (let part = first; (part = part.parentElement.closest("details"));) part.open = true;
    if (first.tabIndex < 0) first.tabIndex = -1;
    first.focus({ preventScroll: true });
    first.scrollIntoView({ block: "center" });
  }
})();
