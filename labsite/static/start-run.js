// Ticks a group of points at once, and says how many of it are ticked.
for (const group of document.querySelectorAll(".point-group")) {
  const boxes = [...group.querySelectorAll("[type=checkbox]")];
  const count = () => { group.querySelector("[data-count]").textContent = boxes.filter((box) => box.checked).length; };
  for (const button of group.querySelectorAll("[data-tick]")) {
    button.hidden = false;
    button.addEventListener("click", () => {
      boxes.forEach((box) => { box.checked = button.dataset.tick === "all"; });
      count();
    });
  }
  group.addEventListener("change", count);
  window.addEventListener("pageshow", count);
}
