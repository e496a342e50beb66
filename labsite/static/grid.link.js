// The line to the server: one exchange at a time, which sends what is queued and brings what is new.

const [BUSY, IDLE, AGAIN, PATIENCE] = [700, 5000, 3000, 60000]; // ms
const MOST_AT_ONCE = 200;

// It changes with each log-in, which may have been in another window.
const csrfToken = () => /(?:^|; )csrftoken=([^;]*)/.exec(document.cookie)?.[1] ?? "";

export class Link {
  // `trouble` is "", "offline", "log-in" or "fault". `heard(answer)` is called after each try.
  constructor(start, sheet, heard) {
    Object.assign(this, { start, sheet, heard, trouble: "", keeping: new Set() });
    this.#setClock(start);
    addEventListener("online", () => this.kick());
    document.addEventListener("visibilitychange", () => this.kick());
  }

  #setClock({ now, today }) { Object.assign(this, { lead: now - Date.now(), today }); }

  // By the server's clock, since a tablet's may be hours off.
  get now() { return new Date(Date.now() + this.lead).toISOString(); }

  kick() {
    this.isWanted = true;
    this.running ??= this.#run().finally(() => { this.running = null; });
    return this.running;
  }

  async #run() {
    clearTimeout(this.timer);
    await null; // so that all that one key does goes into one exchange
    try {
      do {
        this.isWanted = false;
        await this.#exchange();
      } while (!this.trouble && (this.isWanted || this.sheet.outbox.next(MOST_AT_ONCE).length));
    } finally {
      const isBusy = [...this.sheet.points.values()].some((point) => point.data.isOwed && !point.isBeingTyped);
      if (!document.hidden || this.sheet.outbox.having("queued").length) {
        this.timer = setTimeout(() => this.kick(), this.trouble ? AGAIN : isBusy ? BUSY : IDLE);
      }
    }
  }

  async #post(body) {
    try {
      const response = await fetch(this.start.exchangeUrl, {
        method: "POST", redirect: "manual", signal: AbortSignal.timeout(PATIENCE), body: JSON.stringify(body),
        headers: { "Content-Type": "application/json", "X-CSRFToken": csrfToken() },
      });
      if (response.type === "opaqueredirect" || [401, 403].includes(response.status)) return { trouble: "log-in" };
      return response.ok ? await response.json() : { trouble: "fault" };
    } catch { return { trouble: "offline" }; }
  }

  async #exchange() {
    const { sheet } = this, sent = sheet.outbox.next(MOST_AT_ONCE), keep = [...this.keeping];
    const changes = sent.map((item) => item.change), touched = new Set(changes.map((change) => change.point));
    const points = [...sheet.points.values()].filter((point) => !touched.has(point.id));
    const finished = [...sheet.unfinished].filter((id) => !sheet.points.get(id)?.isBeingTyped);
    const have = Object.fromEntries(points.map((point) => [point.id, point.data.stamp]));
    const answer = await this.#post({ user: this.start.user, have, changes, keep, finished });
    this.trouble = answer.trouble ?? "";
    const isTurned = sheet.view.isOnline === Boolean(this.trouble);
    sheet.view.isOnline = !this.trouble;
    if (!this.trouble) {
      this.#setClock(answer);
      for (const id of keep) this.keeping.delete(id);
      sheet.settle(sent, answer.refused);
      const waiting = new Set(sheet.outbox.having("queued").map((item) => item.change.point));
      for (const id of finished) if (!waiting.has(id)) sheet.unfinished.delete(id);
      sheet.take(answer);
    }
    if (isTurned) sheet.draw();
    this.heard(answer);
  }
}
