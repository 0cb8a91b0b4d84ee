// A roster pasted from a spreadsheet.

const HEADINGS = {
  operating_cost: /cost|price|wage/i,
  count: /count|quantity|qty|how many/i,
  speed: /time|aht|duration|rate|speed|second|minute|hour/i,
  name: /name|agent|server|worker|runner|id$/i,
};
const UNITS = [[/\b(h|hr|hours?)\b/i, "h"], [/\bmin(ute)?s?\b/i, "min"], [/\b(s|secs?|seconds?)\b/i, "s"]];

// Gives the servers as typed, and the value for "Speeds are in" if a heading states it.
export function parseRoster(text) {
  const separator = ["\t", ";", ","].find((mark) => text.includes(mark)) ?? /\s+(?=\S+$)/;
  const rows = text
    .split(/\r?\n/)
    .map((line) => line.split(separator).map((cell) => cell.trim().replace(/^"(.*)"$/, "$1")))
    .filter((cells) => cells.some(Boolean));
  const hasHeadings = rows.length > 1 && !rows[0].some((cell) => /^[\d.,:/]+$/.test(cell));
  const headings = hasHeadings ? rows.shift() : [];
  const named = headings.map((heading) => Object.keys(HEADINGS).find((f) => HEADINGS[f].test(heading)));
  const usual = rows[0]?.length === 1 ? ["speed"] : ["name", "speed", "operating_cost", "count"];
  const fields = named.includes("speed") ? named : usual;
  if (!fields.includes("name") && !fields[0]) fields[0] = "name";
  const servers = rows.map((cells) =>
    Object.fromEntries(Object.keys(HEADINGS).map((field) => [field, cells[fields.indexOf(field)]])),
  );
  return { servers, speed: speedIn(headings[fields.indexOf("speed")] ?? "") };
}

function speedIn(heading) {
  const words = heading.replaceAll("_", " ");
  const isRate = /rate|(per|\/) ?(h|min|s)/i.test(words);
  const unit = UNITS.find(([pattern]) => pattern.test(words))?.[1];
  if (unit) return `${isRate ? "rate" : "time"} ${unit}`;
  return isRate ? "rate" : /time|aht|duration/i.test(words) ? "time" : "";
}
