// Entering cells: keys, pastes, and the reason for changing what is on record.
import { newId } from "./grid.outbox.js";
import { counted, element, written } from "./grid.rows.js";

const byId = (id) => document.getElementById(id);

// Resolves, as soon as a button is pressed, to its value; or to "" if the dialog is closed otherwise.
export function ask(dialog) {
  return new Promise((resolve) => {
    dialog.onsubmit = (event) => {
      event.preventDefault();
      dialog.close();
      resolve(event.submitter.value);
    };
    dialog.oncancel = () => { dialog.close(); resolve(""); };
    dialog.showModal();
  });
}

export function tell(text) { Object.assign(byId("told"), { textContent: text, hidden: !text }); }

// Resolves to the fields that say why, or to null. For a clearing, `scopes` are [label, cells] to choose from.
async function askWhy(question, cells, scopes = []) {
  const dialog = byId("why"), { reason, scope } = dialog.querySelector("form").elements;
  dialog.querySelector("h2").textContent = question;
  byId("why-check").hidden = !cells.some((cell) => cell.row.data.isCheck);
  scope.replaceChildren(...scopes.map(([label]) => element("option", {}, label)));
  scope.parentElement.hidden = scopes.length < 2;
  reason.value = "";
  dialog.onkeydown = (event) => {
    if (event.key === "Enter" && event.repeat) event.preventDefault();
    else if (event.key === "Enter" && event.target === reason) {
      event.preventDefault();
      byId("why-reason").click();
    // Whoever types on without looking must not confirm “Mistyped” with the next Enter.
    } else if (event.key.trim().length === 1 && event.target.tagName === "BUTTON") reason.focus();
  };
  const answer = await ask(dialog);
  if (!answer) return null;
  const why = answer === "mistyped" ? { is_mistyped: true } : { reason: reason.value };
  return { why, cells: scopes[scope.selectedIndex]?.[1] ?? cells };
}

// Rows get their true height only once they are in sight, so a long jump needs a second aim.
export function bring(node) {
  const aim = (frames) => {
    if (document.activeElement !== node) return;
    node.scrollIntoView({ block: "nearest" });
    if (frames) requestAnimationFrame(() => aim(frames - 1));
  };
  node.focus({ preventScroll: true });
  aim(4);
}

export function focus(cell) {
  if (!cell) return;
  bring(cell.input);
  cell.input.select();
}

function blockIn(text) {
  const lines = text.replace(/[\r\n]+$/, "").split(/\r\n|\r|\n/), separator = text.includes("\t") ? "\t" : ";";
  return lines.map((line) => line.split(separator).map((each) => each.trim()));
}

export class Editor {
  constructor(sheet, link) {
    Object.assign(this, { sheet, link });
    const node = byId("sheet"), on = (name, handle) => node.addEventListener(name, (event) => {
      if (event.target.cell) handle(event.target.cell, event);
    });
    on("input", (cell) => { tell(""); sheet.type(cell, cell.input.value); });
    on("keydown", (cell, event) => this.#key(cell, event));
    on("paste", (cell, event) => this.#paste(cell, event));
    on("focusin", (cell) => cell.input.select());
    on("focusout", (cell) => {
      // A look at another window does not end the typing.
      if (cell.isTouched && document.hasFocus() && !this.isAsking) this.commit(cell);
    });
    document.addEventListener("focusin", ({ target }) => this.#leaveAllBut((target.cell ?? target).row?.point));
    document.addEventListener("click", ({ target }) => {
      if (Array.isArray(target.action)) this.#act(target.row, ...target.action);
    });
  }

  // A budget is calculated when its point is full or is left, not for each reading on the way.
  #leaveAllBut(here) {
    const left = [...this.sheet.points.values()].filter((point) => point.isBeingTyped && point !== here);
    for (const point of left) point.isBeingTyped = false;
    if (left.length) this.#send(left.flatMap((point) => point.rows));
  }

  #send(rows) {
    this.sheet.draw(rows);
    this.link.kick();
  }

  async #asking(question) {
    this.isAsking = true;
    try { return await question(); } finally { this.isAsking = false; }
  }

  // Resolves to false if the technician thought better of it.
  async commit(cell) {
    const { sheet } = this, { draft, refused, record } = cell;
    if (!draft) return true;
    cell.isTouched = false;
    const text = draft.change.text.trim(), { id, ...typed } = { ...draft.change, text };
    if (text === (record?.text ?? "") || (!text && !typed.replaces)) {
      sheet.discard([draft, refused].filter(Boolean));
    } else if (refused?.change.block && text) {
      const block = sheet.blockOf(refused);
      Object.assign(refused.change, { text, unit: typed.unit });
      sheet.forget(draft);
      sheet.resend(block);
      this.link.kick();
    } else if (!typed.replaces) {
      sheet.queue(cell, { id, ...typed });
      this.#send([cell.row]);
    } else {
      cell.isTouched = true;
      const isDone = await this.#asking(() => this.#replace(cell, { id, ...typed }));
      cell.isTouched = false;
      if (!isDone) sheet.discard([draft]);
      return isDone;
    }
    return true;
  }

  async #replace(cell, typed) {
    const { row } = cell, old = cell.record?.text ?? "the reading", held = (each) => each.cells.filter((one) => one.record);
    const wider = [["This reading", [cell]], ["The whole row", held(row)], ["All of the point", row.point.rows.flatMap(held)]];
    const scopes = typed.text ? [] : wider.filter(([, cells], at) => !at || cells.length > wider[at - 1][1].length);
    // As they are now: what somebody else changes while the question is open must not be replaced unseen.
    const seen = new Map(wider[2][1].map((each) => [each, each.record.id]));
    const answer = await askWhy(typed.text ? `Replace ${old} with ${typed.text}` : `Exclude ${old}`, [cell], scopes);
    if (!answer) return false;
    const block = answer.cells.length > 1 ? newId() : null;
    for (const each of answer.cells) {
      this.sheet.queue(each, { ...(each === cell ? typed : { text: "", replaces: seen.get(each) }), ...answer.why, block });
    }
    this.#send([row]);
    return true;
  }

  #beside(row, step) {
    const { rows } = this.sheet;
    for (let at = row.index + step; rows[at]; at += step) if (!rows[at].data.summary) return rows[at];
    return null;
  }

  #startOf(row) { return row.cells.find((cell) => cell.isFree && cell.index < row.data.wanted) ?? row.cells[0]; }

  // Along the row as far as the procedure asks. In an empty cell it ends the row early.
  #onward(cell) {
    const { row, index } = cell;
    if (cell.text && index + 1 < row.data.wanted) return focus(row.cell(index + 1));
    if (cell.text && index >= row.data.wanted && row.cells[index + 1]) return focus(row.cells[index + 1]);
    const next = this.#beside(row, 1);
    if (!next) return bring(byId("finish"));
    if (next.timeField && !next.timeField.value && byId("earlier").checked) return bring(next.timeField);
    return focus(this.#startOf(next));
  }

  #move(cell, { key, shiftKey, ctrlKey }) {
    const { row, index, input } = cell, isWhole = input.selectionEnd - input.selectionStart === input.value.length;
    const column = (other) => other?.cells[Math.min(index, other.cells.length - 1)];
    const rowsAway = (step, count) => {
      let other = row;
      for (let left = count; left && this.#beside(other, step); left -= 1) other = this.#beside(other, step);
      return () => focus(column(other));
    };
    if (key === "Enter") return shiftKey ? () => focus(row.cells[index - 1] ?? this.#beside(row, -1)?.cells[0]) : () => this.#onward(cell);
    if (shiftKey) return null;
    if (key === "ArrowDown" || key === "ArrowUp") return rowsAway(key === "ArrowUp" ? -1 : 1, ctrlKey ? Infinity : 1);
    if (key === "PageDown" || key === "PageUp") return rowsAway(key === "PageUp" ? -1 : 1, 10);
    if (key === "ArrowRight" && (isWhole || input.selectionStart === input.value.length)) return () => focus(row.cells[index + 1]);
    if (key === "ArrowLeft" && (isWhole || !input.selectionEnd)) return () => (index ? focus(row.cells[index - 1]) : row.unitField.focus());
    return null;
  }

  async #key(cell, event) {
    if (event.isComposing || event.altKey) return;
    if (event.key === "F2") cell.input.setSelectionRange(cell.input.value.length, cell.input.value.length);
    if (event.key === "Escape") {
      if (cell.draft) this.sheet.discard([cell.draft]);
      else bring(byId("finish"));
    }
    const move = this.#move(cell, event);
    if (!move) return;
    event.preventDefault();
    // A cell left over from an earlier page is stored by Enter alone, never in passing.
    if ((!cell.isTouched && event.key !== "Enter") || await this.commit(cell)) move();
  }

  // Each [cell, text], or the reason why the block does not fit.
  #fit(block, { row, index }) {
    const { rows, view } = this.sheet, width = Math.max(...block.map((line) => line.length));
    const below = rows.slice(row.index).filter((each) => each.point.data.stage === row.point.data.stage);
    if (block.length > below.length) return `It has ${counted(block.length, "row")}, but from here down there is room for ${below.length}.`;
    if (index + width > view.mostCells) return `A row has at most ${view.mostCells} cells. Enter a longer series on its point's page.`;
    if (block.flat().length > this.sheet.start.mostChanges) return "It is too large. Import it as a file.";
    const shut = below.find((each, at) => each.data.summary && block[at]?.some(Boolean));
    if (shut) return `It reaches ${shut.name}, which has no cells: ${shut.data.summary}`;
    const pairs = block.flatMap((line, at) => line.flatMap((text, column) => (text ? [[below[at].cell(index + column), text]] : [])));
    return pairs.length ? pairs : "It is empty.";
  }

  async #paste(cell, event) {
    let block = blockIn(event.clipboardData.getData("text/plain"));
    if (cell.input.readOnly || (block.length === 1 && block[0].length === 1)) return;
    event.preventDefault();
    tell("");
    if (block.every((line) => line.length === 1)) {
      byId("column").querySelector("h2").textContent = `Paste a column of ${block.length} cells`;
      const way = await this.#asking(() => ask(byId("column")));
      if (!way) return;
      if (way === "along") block = [block.flat()];
    }
    const fitted = this.#fit(block, cell);
    if (typeof fitted === "string") return tell(`Nothing was pasted. ${fitted}`);
    const pairs = fitted.filter(([each, text]) => each.record?.text !== text).map((pair) => [...pair, pair[0].record?.id ?? null]);
    const taken = pairs.filter(([, , replaces]) => replaces).map(([each]) => each);
    const answer = taken.length ? await this.#asking(() => askWhy(`Paste over ${counted(taken.length, "reading")}`, taken)) : {};
    const shared = { block: newId(), is_pasted: true, typed_at: this.link.now };
    for (const [each, text, replaces] of answer ? pairs : []) {
      this.sheet.queue(each, { text, replaces, ...shared, ...(replaces && answer.why) });
    }
    this.#send(fitted.map(([each]) => each.row));
  }

  #mend(row, slip) {
    const block = newId(), near = this.sheet.rows.filter((each) => each.data.readings.some(({ id }) => id in slip.meant));
    for (const cell of near.flatMap((each) => each.cells).filter((each) => each.record?.id in slip.meant)) {
      this.sheet.queue(cell, { text: written(slip.meant[cell.record.id], cell.row.power), is_mistyped: true, block });
    }
    this.#send(near);
  }

  #act(row, action, ...named) {
    const { sheet } = this, items = named.map((id) => sheet.outbox.items.get(id)).filter(Boolean);
    const blocks = [...new Set(items.flatMap((item) => sheet.blockOf(item)))], slip = row?.data.slips[named[0]];
    focus(sheet.homes.get(named[0]) ?? row?.cells.find((cell) => slip?.readings.includes(cell.reading?.id)));
    if (action === "mend") this.#mend(row, slip);
    if (action === "keep") for (const id of slip.readings) this.link.keeping.add(id);
    if (action === "discard") sheet.discard(blocks);
    if (action === "offer") items[0].change.text = named[1];
    if (action === "offer" || action === "resend") sheet.resend(blocks);
    if (action === "comma") {
      sheet.hasDecimalComma = true;
      sheet.resend(sheet.outbox.having("refused").filter((item) => item.refusal.isOfComma).flatMap((item) => sheet.blockOf(item)));
    }
    this.link.kick();
  }
}
