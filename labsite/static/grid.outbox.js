// Cells that the server has not confirmed, kept in the browser for one person and job.
// Each has a key of its own, so that two windows never write over each other's.

export function remembered(storage, key) {
  try { return JSON.parse(window[storage].getItem(`etalon.${key}`)); } catch { return null; }
}

export function remember(storage, key, value) {
  try {
    if (value === null) window[storage].removeItem(`etalon.${key}`);
    else window[storage].setItem(`etalon.${key}`, JSON.stringify(value));
    return true;
  } catch { return false; }
}

// crypto.randomUUID is missing where a lab serves its pages without TLS.
export function newId() {
  const hex = [...crypto.getRandomValues(new Uint8Array(16))].map((byte) => byte.toString(16).padStart(2, "0"));
  return hex.join("").replace(/(.{8})(.{4}).(.{3}).(.{3})/, "$1-$2-4$3-8$4-");
}

// An item is {change, state, slot, place, order}, and has a `refusal` once its state is "refused".
// The other states are "draft", while it is being typed, and "queued".
export class Outbox {
  constructor(name) {
    this.prefix = `grid.${name}.`;
    this.items = new Map();
    this.isSafe = true;
    let keys = [];
    try { keys = Object.keys(localStorage); } catch { this.isSafe = false; }
    const own = keys.filter((key) => key.startsWith(`etalon.${this.prefix}`));
    const found = own.map((key) => remembered("localStorage", key.slice("etalon.".length))).filter((item) => item?.change);
    for (const item of found.sort((one, other) => one.order - other.order)) this.items.set(item.change.id, item);
    this.last = found.at(-1)?.order ?? 0;
  }

  get all() { return [...this.items.values()].sort((one, other) => one.order - other.order); }

  having(state) { return this.all.filter((item) => item.state === state); }

  put(item) {
    item.order ??= this.last = Math.max(this.last + 1, Date.now());
    this.items.set(item.change.id, item);
    if (!remember("localStorage", this.prefix + item.change.id, item)) this.isSafe = false;
  }

  drop(item) {
    this.items.delete(item.change.id);
    remember("localStorage", this.prefix + item.change.id, null);
  }

  // Whole blocks, and nothing that replaces a cell whose own fate is still open.
  next(most) {
    const blocks = new Map();
    for (const item of this.having("queued")) {
      const key = item.change.block ?? item.change.id;
      (blocks.get(key) ?? blocks.set(key, []).get(key)).push(item);
    }
    const batch = [];
    for (const block of blocks.values()) {
      const waits = block.some((item) => this.items.get(item.change.replaces)?.state === "queued");
      if (waits || (batch.length && batch.length + block.length > most)) break;
      batch.push(...block);
    }
    return batch;
  }
}
