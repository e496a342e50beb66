// What is said beneath a row: refusals, likely slips, the budget's remarks, and excluded readings.
import { counted } from "./grid.rows.js";

export function refusalNote(item, where) {
  const { id, text } = item.change, { why, offers = [], isOfComma, isOfText } = item.refusal;
  const buttons = offers.map((offer) => [`Use ${offer}`, "offer", id, offer]);
  if (isOfComma) buttons.unshift(["My commas are decimal marks", "comma", id]);
  if (!isOfText) buttons.push(["Send again", "resend", id]);
  buttons.push([item.change.block ? "Discard the block" : "Discard", "discard", id]);
  return { tone: "bad", text: `${where} is not ${text ? "stored" : "cleared"}. ${why}`, buttons };
}

function ofRefusals(row) {
  const refused = row.cells.filter((cell) => cell.refused), guilty = refused.filter((cell) => !cell.refused.refusal.isHeld);
  // One cause, such as a job that has been submitted, is told once.
  const alike = new Map();
  for (const cell of guilty) {
    const key = cell.refused.refusal.isOfComma ? "comma" : cell.refused.refusal.why;
    (alike.get(key) ?? alike.set(key, []).get(key)).push(cell);
  }
  const notes = [...alike.values()].map((cells) => {
    const [{ refused: item, index }] = cells, ids = cells.map((cell) => cell.refused.change.id);
    if (cells.length === 1 || item.refusal.isOfText) return refusalNote(item, `Reading ${index + 1}`);
    const buttons = [["Send again", "resend", ...ids], [item.change.block ? "Discard the block" : "Discard them", "discard", ...ids]];
    return { tone: "bad", text: `${counted(cells.length, "cell")} are not stored. ${item.refusal.why}`, buttons };
  });
  if (refused.length && !guilty.length) {
    const { change, refusal } = refused[0].refused;
    notes.push({ tone: "quiet", text: refusal.why, buttons: [["Send again", "resend", change.id], ["Discard the block", "discard", change.id]] });
  }
  return notes;
}

function ofSlip(row, slip, index, canAct) {
  if (slip.keptBy) return { tone: "quiet", text: `Kept as shown by ${slip.keptBy}: ${slip.text}` };
  const meant = Object.values(slip.meant), buttons = [];
  if (meant.length && !row.data.summary) {
    const cure = meant.length > slip.readings.length ? "swap the rows" : `correct all ${meant.length}`;
    buttons.push([`Mistyped: ${meant.length === 1 ? `make it ${row.shown(meant[0])}` : cure}`, "mend", index]);
  }
  buttons.push(["Keep: it was shown so", "keep", index]);
  return { tone: "waiting slip", text: slip.text, buttons: canAct ? buttons : [] };
}

export function notesOf(row, { isClosed }) {
  const { data, point } = row, notes = ofRefusals(row);
  for (const cell of row.cells.filter((each) => each.draft && !each.isTouched)) {
    const text = `Reading ${cell.index + 1} was still being typed, and may lack digits. Enter stores it; Escape drops it.`;
    notes.push({ tone: "waiting", text });
  }
  const isQueued = (each) => each.cells.some((cell) => cell.items.some((item) => item.state === "queued"));
  if (!isQueued(row)) notes.push(...data.slips.map((slip, index) => ofSlip(row, slip, index, !isClosed)));
  const others = new Set(data.readings.map((reading) => reading.by).filter(Boolean));
  if (others.size) notes.push({ tone: "quiet", text: `With readings by ${[...others].join(" and ")}.` });
  for (const { value, reason } of data.excluded) notes.push({ tone: "quiet excluded", struck: row.shown(value), text: reason });
  if (data.moreExcluded) notes.push({ tone: "quiet excluded", text: `${data.moreExcluded} more excluded`, link: point.data.url });
  if (row !== point.rows.at(-1)) return notes;
  const { problem, warnings, comment } = point.data;
  if (comment) notes.push({ tone: comment.tone, text: comment.text, link: comment.url });
  if (point.rows.some(isQueued)) return notes;
  if (problem) notes.push({ tone: "bad", text: problem, more: point.data.url });
  if (warnings.length) notes.push({ tone: "quiet", text: warnings[0] + (warnings[1] ? ` And ${counted(warnings.length - 1, "more note")}.` : ""), more: point.data.url });
  return notes;
}
