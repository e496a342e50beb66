// Setting a lab up: a first guess at its time zone, a link to copy, and "all methods".
for (const select of document.querySelectorAll("[data-suggest-zone]")) {
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  if ([...select.options].some((option) => option.value === zone)) select.value = zone;
}

for (const button of document.querySelectorAll("[data-copy]")) {
  button.addEventListener("click", async () => {
    const field = document.getElementById(button.dataset.copy);
    const note = document.getElementById("copied");
    field.select();
    try {
      await navigator.clipboard.writeText(field.value);
      note.textContent = "Copied.";
    } catch {
      // Browsers keep the clipboard from pages that are not served over TLS.
      field.focus();
      note.textContent = "It is selected: press Ctrl+C or ⌘C.";
    }
  });
}

for (const all of document.querySelectorAll("[data-all]")) {
  const singles = [...all.form.querySelectorAll(`input[name="${all.name}"]:not([data-all])`)];
  const follow = () => {
    for (const box of singles) {
      if (all.checked && !box.disabled) box.dataset.was = box.checked;
      if (all.checked || box.disabled) box.checked = all.checked || box.dataset.was === "true";
      box.disabled = all.checked;
    }
  };
  all.addEventListener("change", follow);
  follow();
}
