// Takes over the connection of the last job of this kind, to be read and changed before it is saved.
document.getElementById("as-before")?.addEventListener("click", ({ target }) => {
  target.form.elements.setup.value = target.dataset.setup;
  target.form.elements.setup.focus();
});
