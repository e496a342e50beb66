// The grid's state: points from the server, and laid over them the cells that it has not confirmed.
import { notesOf, refusalNote } from "./grid.notes.js";
import { newId, remember, remembered } from "./grid.outbox.js";
import { Row, drawnNote, element } from "./grid.rows.js";

const byId = (id) => document.getElementById(id);
const [NARROWEST, WIDEST] = [6, 13]; // of a cell, in characters
const LINE = 10; // cells
const [AROUND, WITH_TIME, BESIDE] = [7, 15, 38.5]; // rem that a line needs for unit and spare cell, and for name and results

export class Sheet {
  // `timing(row)` says when a reading typed now was taken. `changed()` is called after every change.
  constructor(start, outbox, { timing, changed }) {
    Object.assign(this, { start, outbox, timing, changed, points: new Map(), rows: [], homes: new Map(), width: 0 });
    this.view = { isOnline: true, isClosed: false, mostCells: start.mostCells };
    this.unfinished = new Set(); // points whose budgets have not been asked for
  }

  unitKey(data) { return `unit.${this.start.user}.${this.start.model}.${data.range}`; }

  get hasDecimalComma() { return Boolean(remembered("localStorage", `comma.${this.start.user}`)); }

  set hasDecimalComma(isSo) {
    remember("localStorage", `comma.${this.start.user}`, isSo || null);
    byId("comma").checked = isSo;
  }

  #shape(data) { return JSON.stringify([data.stage, data.about, data.rows.map((row) => [row.series, row.units])]); }

  #takePoint(data) {
    let point = this.points.get(data.id);
    const isNew = !point || this.#shape(point.data) !== this.#shape(data);
    if (isNew) {
      this.points.set(data.id, point = { id: data.id, data });
      point.rows = data.rows.map((row) => new Row(point, row, {
        unit: remembered("localStorage", this.unitKey(row)), needsTime: this.start.needsTime,
        time: remembered("sessionStorage", `time.${data.id} ${row.series}`),
      }));
    }
    point.data = data;
    point.rows.forEach((row, index) => row.take(data.rows[index]));
    return isNew;
  }

  #arrange(order) {
    const focused = document.activeElement;
    for (const id of this.points.keys()) if (!order.includes(id)) this.points.delete(id);
    this.order = order;
    this.rows = order.flatMap((id) => this.points.get(id)?.rows ?? []);
    this.rows.forEach((row, index) => { row.index = index; });
    for (const stage of ["found", "left"]) {
      const nodes = this.rows.filter((row) => row.point.data.stage === stage).map((row) => row.node);
      byId(stage).querySelector(".lines-of-points").replaceChildren(...nodes);
      byId(stage).hidden = !nodes.length;
    }
    byId("no-points").hidden = this.rows.length > 0;
    for (const item of this.outbox.all) this.#house(item);
    if (focused?.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true });
  }

  // Finds its cell for an item from an earlier page, or from a row that has been drawn anew.
  #house(item) {
    const { id, point, series, replaces } = item.change;
    const row = this.points.get(point)?.rows.find((each) => each.data.series === series);
    if (row && this.homes.get(id)?.row === row) return;
    if (!row) { this.homes.delete(id); return; }
    const holds = (cell, wanted) => wanted && [cell.reading?.id, ...cell.items.map((each) => each.change.id)].includes(wanted);
    const cell = row.cells.find((each) => holds(each, id) || holds(each, replaces)) ?? row.freeCell(item.slot);
    const home = item.state === "draft" && cell.draft ? row.freeCell() : cell;
    if (item.state === "draft") home.draft = item;
    else home.items.push(item);
    this.homes.set(id, home);
  }

  take({ order, points, closed, adjustments }) {
    const isNew = points.map((data) => this.#takePoint(data)).includes(true);
    const isMoved = isNew || String(order) !== String(this.order), isTurned = Boolean(closed) !== this.view.isClosed;
    if (isMoved) this.#arrange(order);
    this.view.isClosed = Boolean(closed);
    Object.assign(byId("closed"), { textContent: closed, hidden: !closed });
    byId("adjustments").hidden = !adjustments.length;
    byId("found").querySelector(".card-header").hidden = !adjustments.length;
    byId("adjustments").querySelector("ul").replaceChildren(...adjustments.map((text) => element("li", {}, text)));
    this.draw(isMoved || isTurned ? this.rows : points.flatMap((data) => this.points.get(data.id).rows));
    if (isMoved) this.fit();
  }

  draw(rows = this.rows) {
    let { width } = this;
    for (const row of new Set(rows.flatMap((each) => each.point.rows))) {
      row.draw(this.view, notesOf(row, this.view));
      width = Math.max(width, NARROWEST, ...row.cells.map((cell) => cell.record?.text.length ?? 0));
    }
    if (width !== this.width) {
      this.width = width;
      this.fit();
    }
    this.#drawStrays();
    this.changed();
  }

  // The cells of a row stand in one line if they can: beside the point's name, or else beneath it.
  // Failing that they fill lines of equal length.
  fit() {
    const sheet = byId("sheet"), rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
    sheet.style.setProperty("--digits", Math.min(this.width, WIDEST));
    const cell = byId("gauge").offsetWidth + 2, room = sheet.clientWidth - (this.start.needsTime ? WITH_TIME : AROUND) * rem;
    const most = Math.min(Math.max(1, ...this.rows.map((row) => row.data.wanted)), LINE);
    const lines = Math.ceil(most / Math.max(1, Math.floor(room / cell)));
    sheet.classList.toggle("is-stacked", most * cell > room - BESIDE * rem);
    sheet.style.setProperty("--columns", lines > 1 ? Math.ceil(most / lines) : this.start.mostCells);
  }

  // Cells of points that have left the job stay on the screen too.
  #drawStrays() {
    const strays = this.outbox.all.filter((item) => !this.homes.has(item.change.id));
    const notes = strays.map((item) => refusalNote({ refusal: { why: "Its row is gone." }, ...item }, `“${item.change.text}” at ${item.place}`));
    const node = byId("strays"), key = JSON.stringify(notes);
    if (node.drawn !== key) node.replaceChildren(...notes.map((note) => drawnNote(note)));
    Object.assign(node, { drawn: key, hidden: !notes.length });
  }

  #item(cell, state, fields) {
    const { row } = cell, change = {
      id: newId(), point: row.point.id, series: row.data.series, unit: row.unit, has_decimal_comma: this.hasDecimalComma,
      replaces: cell.record?.id ?? null, ...this.timing(row), ...fields,
    };
    this.homes.set(change.id, cell);
    return { change, state, slot: cell.index, place: row.name };
  }

  forget(item) {
    const cell = this.homes.get(item.change.id);
    this.outbox.drop(item);
    this.homes.delete(item.change.id);
    if (!cell) return;
    cell.items = cell.items.filter((each) => each !== item);
    if (cell.draft === item) cell.draft = null;
  }

  // At each key, so that not even a cell that is being typed is lost. It replaces what was there at the first key.
  type(cell, text) {
    cell.isTouched = true;
    cell.draft ??= this.#item(cell, "draft", {});
    Object.assign(cell.draft.change, { text, unit: cell.row.unit }, this.timing(cell.row));
    this.outbox.put(cell.draft);
    this.draw([cell.row]);
  }

  queue(cell, fields) {
    for (const item of [cell.draft, cell.refused].filter(Boolean)) this.forget(item);
    const item = this.#item(cell, "queued", fields);
    cell.items.push(item);
    this.outbox.put(item);
    this.unfinished.add(item.change.point);
    const { point } = cell.row;
    point.isBeingTyped = !(item.change.replaces || item.change.block || point.rows.every((row) => row.isFull));
  }

  blockOf(item) {
    const { block } = item.change;
    return block ? this.outbox.having("refused").filter((each) => each.change.block === block) : [item];
  }

  // With the time at which they were first typed, unless an earlier one has been stated since.
  resend(items) {
    const rows = [];
    for (const item of items) {
      const row = this.homes.get(item.change.id)?.row, { day, time_of_day } = row ? this.timing(row) : {};
      Object.assign(item.change, { has_decimal_comma: this.hasDecimalComma }, day && { day, time_of_day });
      item.state = "queued";
      this.outbox.put(item);
      this.unfinished.add(item.change.point);
      if (row) rows.push(row);
    }
    this.draw(rows);
  }

  discard(items) {
    const rows = items.map((item) => this.homes.get(item.change.id)?.row).filter(Boolean);
    for (const item of items) this.forget(item);
    this.draw(rows);
  }

  // Call before `take`, which brings the readings themselves.
  settle(sent, refused) {
    for (const item of sent) {
      const { id, text, replaces } = item.change, cell = this.homes.get(id);
      if (!refused[id]) {
        this.forget(item);
        if (cell) cell.reading = text ? { id } : null;
        continue;
      }
      // What was typed over it meanwhile takes its place.
      const heirs = [...(cell?.items ?? []), cell?.draft].filter((each) => each?.change.replaces === id);
      this.outbox.put(Object.assign(item, { state: "refused", refusal: refused[id] }));
      for (const heir of heirs) {
        heir.change.replaces = replaces;
        if (heir.state === "queued") this.forget(item);
        if (heir.state === "queued" && !heir.change.text && !replaces) this.forget(heir);
        else this.outbox.put(heir);
      }
    }
  }
}
