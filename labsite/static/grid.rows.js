// The rows and cells on the screen. All text reaches the page as text.

export function element(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("aria-") || name === "role") node.setAttribute(name, value);
    else node[name] = value;
  }
  node.append(...children.filter(Boolean));
  return node;
}

// "9998e-5" under the prefix for 10^-3 is "99.98". No float is involved, so trailing zeros stay.
export function written(number, power) {
  if (number === null) return "OL";
  const [, sign, digits, exponent] = /^(-?)(\d+)e(-?\d+)$/.exec(number);
  const decimals = power - Number(exponent);
  if (decimals <= 0) return sign + (digits === "0" ? digits : digits + "0".repeat(-decimals));
  const padded = digits.padStart(decimals + 1, "0");
  return `${sign}${padded.slice(0, -decimals)}.${padded.slice(-decimals)}`;
}

const inWords = (text) => text.replace("-", "−");
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

function aligned(text = "") {
  const whole = /^[−-]?\d*/.exec(text)[0];
  return [whole, element("span", { className: "tail" }, text.slice(whole.length))];
}

const STATES = {
  saved: "Saved", saving: "Saving", unsent: "Not sent yet", refused: "Refused", held: "Held back with its block",
  draft: "Not entered yet", slip: "Saved, but it may be a slip",
};

export class Cell {
  constructor(row, index) {
    Object.assign(this, { row, index, reading: null, items: [], draft: null });
    this.input = element("input", {
      type: "text", autocomplete: "off", spellcheck: false, maxLength: 200, enterKeyHint: "enter", autocapitalize: "off",
      // Some decimal keypads have no minus sign.
      inputMode: /^[1-9]/.test(row.data.expected ?? "") ? "decimal" : "text",
      "aria-label": `${row.name}, reading ${index + 1}`,
    });
    this.input.cell = this;
    this.box = element("span", { className: "cell" }, this.input);
  }

  get isFree() { return !this.reading && !this.items.length && !this.draft; }

  get refused() { return this.items.find((item) => item.state === "refused"); }

  // What is on record here, or is on its way there: typing over it needs a reason.
  get record() {
    const change = this.items.findLast((item) => item.state === "queued")?.change;
    if (change) return change.text ? { id: change.id, text: change.text } : null;
    return this.reading && { id: this.reading.id, text: written(this.reading.value, this.row.power) };
  }

  get text() {
    const change = (this.draft ?? this.items.at(-1))?.change;
    if (!change) return this.record?.text ?? "";
    const isBare = /[\d.,]$/.test(change.text);
    return isBare && change.unit !== this.row.unit ? `${change.text} ${change.unit}` : change.text;
  }

  state(isOnline) {
    const item = this.items.at(-1);
    if (this.draft) return "draft";
    if (item?.state === "refused") return item.refusal.isHeld ? "held" : "refused";
    if (item) return isOnline ? "saving" : "unsent";
    if (!this.reading) return this.index < this.row.data.wanted ? "empty" : "spare";
    return this.row.openSlips.some((slip) => slip.readings.includes(this.reading.id)) ? "slip" : "saved";
  }

  draw({ isOnline, isClosed }) {
    const { input, reading, text } = this, state = this.state(isOnline), isFocused = document.activeElement === input;
    if (input.value !== text && !(isFocused && this.draft)) {
      input.value = text;
      if (isFocused) input.select();
    }
    const source = reading && !this.items.length ? `, taken ${reading.at}${reading.by && ` by ${reading.by}`}` : "";
    const title = STATES[state] ? STATES[state] + source : "", look = `${state}|${title}|${isClosed}`;
    if (look === this.look) return;
    this.look = look;
    this.box.dataset.state = state;
    Object.assign(input, { title, readOnly: isClosed, placeholder: state === "spare" ? "+" : "" });
    input.setAttribute("aria-invalid", state === "refused");
  }
}

export class Row {
  constructor(point, data, { unit, time, needsTime }) {
    const isFirst = data === point.data.rows[0], hasSeries = point.data.rows.length > 1;
    const stage = point.data.stage === "left" ? ", as left" : "";
    Object.assign(this, { point, data, isFirst, cells: [], key: `${point.id} ${data.series}` });
    this.name = `${point.data.name} (${point.data.about}${stage})${hasSeries ? `, ${data.label}` : ""}`;
    this.unitField = element("select", { tabIndex: -1, className: "unit", "aria-label": `Unit of ${this.name}` },
      ...data.units.map(([name]) => element("option", { value: name, selected: name === unit }, name || "ratio")));
    this.timeField = needsTime && element("input", { type: "time", step: 1, className: "time", value: time ?? "", "aria-label": `Time of ${this.name}` });
    for (const field of [this.unitField, this.timeField].filter(Boolean)) field.row = this;
    const part = (className, ...children) => element("div", { className, role: "cell" }, ...children);
    this.parts = {
      head: element("div", { className: "head", role: "rowheader" }), cells: element("div", { className: "cells" }),
      mean: part("mean num"), error: part("error num"), expanded: part("expanded num"), verdict: part("verdict"), notes: part("notes"),
    };
    const { head, cells, mean, error, expanded, verdict, notes } = this.parts;
    const entry = part("entry", this.unitField, this.timeField, cells);
    this.node = element("div", { className: `series-row${isFirst ? " first" : ""}` },
      element("div", { className: "line", role: "row" }, head, entry, mean, error, expanded, verdict, notes));
    if (isFirst) this.node.id = `point-${point.id}`;
  }

  get unit() { return this.unitField.value; }

  get power() { return this.data.units[this.unitField.selectedIndex][1]; }

  get openSlips() { return this.data.slips.filter((slip) => !slip.keptBy); }

  get isFull() { return Boolean(this.data.summary) || this.cells.filter((cell) => cell.record).length >= this.data.wanted; }

  shown(number) { return `${inWords(written(number, this.power))} ${number === null ? "" : this.unit}`.trim(); }

  cell(index) {
    while (this.cells.length <= index) {
      this.cells.push(new Cell(this, this.cells.length));
      this.parts.cells.append(this.cells.at(-1).box);
    }
    return this.cells[index];
  }

  // Never the one with the cursor, in which somebody is about to type.
  freeCell(from = 0) {
    const found = this.cells.find((cell) => cell.index >= from && cell.isFree && cell.input !== document.activeElement);
    return found ?? this.cell(Math.max(this.cells.length, from));
  }

  // Readings stay in the cells that they are in. Those of other people take free ones.
  take(data) {
    this.data = data;
    const homes = new Map();
    for (const cell of this.cells) {
      for (const id of [cell.reading?.id, ...cell.items.map((item) => item.change.id)]) if (id) homes.set(id, cell);
      cell.reading = null;
    }
    const homeless = data.readings.filter((reading) => {
      const home = homes.get(reading.id) ?? homes.get(reading.corrects);
      if (!home || home.reading) return true;
      home.reading = reading;
      return false;
    });
    for (const reading of homeless) this.freeCell().reading = reading;
  }

  // Parts are left alone while they are unchanged, so that a button in them keeps the focus.
  #fill(name, content, make) {
    const node = this.parts[name], key = JSON.stringify(content);
    if (node.drawn === key) return;
    const hadFocus = node.contains(document.activeElement);
    node.drawn = key;
    node.replaceChildren(...make().filter(Boolean));
    if (hadFocus) this.cells[0]?.input.focus();
  }

  #drawHead() {
    const { name, about, url, rows } = this.point.data, { label, expected } = this.data;
    const series = rows.length > 1 ? `${label}${expected ? `, about ${this.shown(expected)}` : ""}` : "";
    this.#fill("head", [name, about, series], () => [
      this.isFirst && element("a", { href: url, tabIndex: -1 }, name),
      this.isFirst && element("div", { className: "soft" }, about),
      series && element("div", { className: "series" }, series),
    ]);
  }

  #drawResult({ isOnline }) {
    const { data } = this.point, isOpen = (row) => row.cells.some((cell) => cell.items.some((item) => item.state === "queued"));
    const mean = this.data.mean && !isOpen(this) ? this.shown(this.data.mean) : "";
    this.#fill("mean", mean, () => aligned(mean));
    if (!this.isFirst) return;
    const isAhead = this.point.rows.some(isOpen), [error, expanded] = (!isAhead && data.result) || [];
    let [word, tone] = data.verdict;
    if (isAhead) [word, tone] = isOnline ? ["saving", "busy"] : ["not sent", "waiting"];
    else if (data.isOwed && this.point.isBeingTyped) [word, tone] = ["being entered", "quiet"];
    this.#fill("error", error, () => aligned(error));
    this.#fill("expanded", expanded, () => aligned(expanded));
    this.#fill("verdict", [word, tone], () => [element("span", { className: `state ${tone}` }, word)]);
  }

  // A note is {tone, text, struck, link, more, buttons: [[label, action, ...its arguments]]}.
  draw(view, notes) {
    const { summary, wanted } = this.data, last = this.cells.findLastIndex((cell) => !cell.isFree);
    if (!summary) this.cell(Math.min(Math.max(wanted, last + 1), view.mostCells - 1));
    for (const cell of this.cells) {
      cell.draw({ ...view, isClosed: view.isClosed || Boolean(summary) });
      cell.box.hidden = cell.isFree && Boolean(summary || (view.isClosed && cell.index));
    }
    this.summary?.remove();
    if (summary) this.parts.cells.prepend(this.summary = element("a", { className: "summary", href: this.point.data.url }, summary));
    this.#drawHead();
    this.#drawResult(view);
    this.#fill("notes", notes, () => notes.map((note) => drawnNote(note, this)));
  }
}

export function drawnNote({ tone, text, struck, link, more, buttons = [] }, row) {
  const button = ([label, ...action]) => element("button", { type: "button", className: "btn btn-sm", action, row }, label);
  const words = link ? element("a", { href: link }, text) : element("span", {}, `${text} `, more && element("a", { href: more }, "Open the point"));
  return element("div", { className: `remark ${tone}` },
    struck && element("s", {}, struck), words,
    buttons.length && element("span", { className: "cures" }, ...buttons.map(button)));
}
