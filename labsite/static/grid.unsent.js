// On a job's page: warns of cells that this browser has not got stored.
import { Outbox } from "./grid.outbox.js";

const notice = () => document.getElementById("unsent");
const unsent = () => new Outbox(notice().dataset.outbox).items.size;

function show() {
  if (!notice()) return;
  const count = unsent();
  notice().hidden = !count;
  notice().querySelector("strong").textContent = `${count} typed ${count === 1 ? "cell is" : "cells are"} not stored.`;
}

show();
document.addEventListener("htmx:afterSettle", show);
addEventListener("storage", show);
addEventListener("pageshow", show);
document.addEventListener("submit", (event) => {
  if (event.target.getAttribute("action") !== notice()?.dataset.submit || !unsent()) return;
  if (confirm("Cells that you typed in the grid are not stored. Submit without them?")) return;
  event.preventDefault();
  event.stopImmediatePropagation();
}, true);
