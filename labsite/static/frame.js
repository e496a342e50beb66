// The frame's menu, and the ways into its search box.
(() => {
  const box = document.getElementById("finder");
  const opener = document.querySelector(".side .opener");
  const isOpen = () => opener.getAttribute("aria-expanded") === "true";
  opener.addEventListener("click", () => opener.setAttribute("aria-expanded", !isOpen()));

  // A scanner is a keyboard that types faster than anybody can, so a label needs no click in the box first.
  const GAP = 60, SHORTEST = 3;
  let burst = "", last = -Infinity;

  document.addEventListener("keydown", (event) => {
    const { key, target } = event;
    if (event.defaultPrevented || event.isComposing || !key) return;
    const seek = () => { event.preventDefault(); box.focus(); box.select(); };
    const isCommand = (event.ctrlKey && !event.altKey) || event.metaKey;  // AltGr is Ctrl with Alt
    if (isCommand && key === "k") return seek();
    if (key === "Escape" && isOpen()) { opener.click(); opener.focus(); }
    if (isCommand || event.repeat || target.isContentEditable || target.closest("input, textarea, select, dialog")) return;

    if (event.timeStamp - last > GAP) burst = "";
    if (key === "/" && !burst) return seek();
    if (key === "Enter" && burst.length >= SHORTEST) {
      event.preventDefault();
      box.value = burst;
      box.form.requestSubmit();
    } else if (key.length === 1) {
      // Or a space in the label would press the button that has the focus.
      if (burst) event.preventDefault();
      burst += key;
      last = event.timeStamp;
    }
  });
})();
