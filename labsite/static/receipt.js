// The receipt of a job: suggestions as one types, and refreshes that leave alone what is being typed.
(() => {
  const form = document.querySelector("form.receipt");
  const PAUSE = 200;
  const edited = new Map(); // since the refresh that is under way was asked for
  let moveOnFrom = null, typingTimer, active = -1, lastAsked = 0, isAnotherDue = false;
  let advised = form.querySelector("#proposed")?.dataset.advice;

  const list = Object.assign(document.createElement("ul"), { id: "suggestions", className: "suggestions" });
  list.setAttribute("role", "listbox");
  list.setAttribute("aria-label", "Suggestions");

  const refresh = (field) => field.dispatchEvent(new Event("change", { bubbles: true }));

  function close() {
    list.previousElementSibling?.setAttribute("aria-expanded", "false");
    list.previousElementSibling?.removeAttribute("aria-activedescendant");
    list.remove();
    clearTimeout(typingTimer);
    active = -1;
    lastAsked += 1;
  }

  async function suggest(field) {
    const asked = ++lastAsked, text = field.value.trim();
    const query = new URLSearchParams({ q: text, customer: form.elements.customer.value });
    const answer = await fetch(`${field.dataset.suggest}?${query}`).then((sent) => sent.json()).catch(() => null);
    if (asked !== lastAsked || document.activeElement !== field) return;
    close();
    const found = answer?.found ?? [];
    const isExact = found.some((each) => each.text.toLowerCase() === text.toLowerCase());
    if (isExact || !found.length) refresh(field);
    if (found.length <= (isExact ? 1 : 0)) return;
    list.replaceChildren(...found.map(({ text, note }, index) => {
      const option = Object.assign(document.createElement("li"), { id: `suggestion-${index}` });
      option.setAttribute("role", "option");
      option.dataset.text = text;
      option.append(text, " ", Object.assign(document.createElement("span"), { className: "soft", textContent: note }));
      return option;
    }));
    field.after(list);
    field.setAttribute("aria-expanded", "true");
  }

  function highlight(field, step) {
    const options = [...list.children];
    active = (Math.max(active, step < 0 ? 0 : -1) + step + options.length) % options.length;
    options.forEach((option, index) => option.setAttribute("aria-selected", index === active));
    field.setAttribute("aria-activedescendant", options[active].id);
  }

  // The fields that an entry calls for come with the refresh, so only then is it known which is next.
  function take(field, text) {
    field.value = text;
    close();
    moveOnFrom = field.id;
    refresh(field);
  }

  function focusAfter(field, isWanted = () => true) {
    const fields = [...form.elements].filter((each) => each.checkVisibility() && !each.disabled);
    const later = fields.slice(fields.indexOf(field) + 1).filter((each) => each.type !== "button" && each.name !== "take");
    later.find((each) => (each.type !== "radio" || each.checked) && isWanted(each))?.focus();
  }

  function prepare() {
    for (const field of form.querySelectorAll("[data-suggest]:not([role])")) {
      const aria = { role: "combobox", "aria-autocomplete": "list", "aria-expanded": "false", "aria-controls": list.id };
      for (const [name, value] of Object.entries(aria)) field.setAttribute(name, value);
    }
    const typing = form.querySelector("#typing");
    if (typing && typing.dataset.origin !== form.elements.origin.value) {
      typing.dataset.origin = form.elements.origin.value;
      typing.open = typing.dataset.origin === "typed" || Boolean(form.elements.values.value) || typing.contains(document.activeElement);
    }
  }

  form.addEventListener("input", ({ target }) => {
    moveOnFrom = null;
    if (target.type !== "checkbox") edited.set(target.name, target.value);
    clearTimeout(typingTimer);
    if (target.dataset.suggest) {
      active = -1;
      typingTimer = setTimeout(() => (target.value.trim() ? suggest(target) : (close(), refresh(target))), PAUSE);
    } else if (target.name === "pasted") typingTimer = setTimeout(() => refresh(target), 3 * PAUSE);
  });

  form.addEventListener("keydown", (event) => {
    const { target, key } = event;
    const chosen = list.isConnected && list.children[active]?.dataset.text;
    if (target.dataset.suggest && (key === "ArrowDown" || key === "ArrowUp")) {
      event.preventDefault();
      if (list.isConnected) highlight(target, key === "ArrowDown" ? 1 : -1);
      else suggest(target);
    } else if (key === "Escape") close();
    else if (key === "Tab" && chosen) target.value = chosen, refresh(target);
    else if (key === "Enter" && target.matches("input, select")) {
      // A scanner ends with Enter, which must not send the form.
      event.preventDefault();
      if (target.dataset.suggest) take(target, chosen || target.value);
      else focusAfter(target);
    }
  });

  form.addEventListener("focusout", ({ target }) => { if (target.dataset.suggest) close(); });
  form.addEventListener("change", () => { isAnotherDue = true; prepare(); }, true);
  form.addEventListener("pointerdown", () => { moveOnFrom = null; });
  list.addEventListener("mousedown", (event) => event.preventDefault());
  form.addEventListener("click", ({ target }) => {
    const option = target.closest("[role=option]"), button = target.closest("[data-fill]");
    if (option) take(list.previousElementSibling, option.dataset.text);
    else if (button) take(form.elements[button.dataset.fill], button.value);
    else if (target.name === "contact" && !target.value) suggest(target);
  });

  const isRefresh = (event) => event.detail.requestConfig?.elt.id === "entries";
  form.addEventListener("htmx:beforeRequest", (event) => {
    if (!isRefresh(event)) return;
    edited.clear();
    isAnotherDue = false;
  });
  form.addEventListener("htmx:afterRequest", (event) => {
    if (!isRefresh(event) || !event.detail.successful) return;
    const state = form.querySelector("#proposed")?.dataset ?? {}, changed = JSON.parse(state.changed ?? "{}");
    for (const [name, value] of new Map([...Object.entries(changed), ...edited])) {
      const field = form.elements[name];
      if (!field || field.value === value) continue;
      field.value = value;
      if (field === document.activeElement && !edited.has(name)) field.select?.();
    }
    prepare();
    if (isAnotherDue) return;
    if (state.advice !== advised) htmx.trigger("#ask", "advise");
    advised = state.advice;
    const from = moveOnFrom && document.getElementById(moveOnFrom);
    if (from) focusAfter(from, (each) => (each.type === "checkbox" ? each.required && each.name !== "is_own" : !each.value));
    moveOnFrom = null;
  });

  prepare();
  if (!location.hash) (form.querySelector(".is-invalid") ?? (form.elements.sought?.value ? form.elements.condition : form.elements.sought))?.focus({ preventScroll: Boolean(form.querySelector(":scope > .notice")) });
})();
