// From what people type to what a request holds.

const PLAIN = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i;
const THOUSANDS_OR_DECIMAL = /^[1-9]\d{0,2},\d{3}$/;
const CLOCK = /^\d+(:[0-5]\d){1,2}([.,]\d+)?$/;
const WITH_UNIT = /^(.*\d)\s*(?:(s|secs?|seconds?)|(m|mins?|minutes?)|(h|hrs?|hours?))$/i;

export const SECONDS = { s: 1, min: 60, h: 3600 };

export class InputError extends Error {}

// Takes 2.5, 2,5 and 1/180.
function number(text) {
  const parts = text.split("/").map((part) => part.trim());
  if (parts.length > 2 || !parts.every((part) => PLAIN.test(part))) throw new InputError("Give a number, such as 2.5 or 1/180.");
  const unclear = parts.find((part) => THOUSANDS_OR_DECIMAL.test(part));
  if (unclear) throw new InputError(`This can be read two ways. Write ${unclear.replace(",", "")} or ${unclear.replace(",", ".")}.`);
  const [above, below = 1] = parts.map((part) => Number(part.replace(",", ".")));
  if (!Number.isFinite(above / below)) throw new InputError("Give a finite number.");
  return above / below;
}

// Takes a number of the field's unit, a time such as 4 min, or m:ss or h:mm:ss.
function seconds(text, unit = "s") {
  const [, amount, s, min] = text.match(WITH_UNIT) ?? [];
  if (amount) return number(amount) * SECONDS[s ? "s" : min ? "min" : "h"];
  if (!CLOCK.test(text)) return number(text) * SECONDS[unit];
  return text.replace(",", ".").split(":").reduce((total, part) => 60 * total + Number(part), 0);
}

export const time = (text, unit) => `${seconds(text, unit)} s`;
const hours = (text) => time(/^\d+:\d\d$/.test(text) ? `${text}:00` : text, "h"); // A shift of 7:30 is in hours.
const count = (text) => (text.toLowerCase() === "unlimited" ? "unlimited" : number(text));

function share(text) {
  const percentage = number(text.replace(/%$/, ""));
  if (percentage < 0 || percentage > 100) throw new InputError("Give a percentage from 0 to 100.");
  return percentage / 100;
}

// A settled value, or one to be chosen: any, 2-12 or 2+.
function bounds(text, parse = count) {
  if (/^any$/i.test(text)) return {};
  const [, min, max] = text.match(/^(\d.*?)\s*(?:[-–+]|to)\s*(.*)$/) ?? [];
  return min ? { min: parse(min), max: max ? parse(max) : undefined } : parse(text);
}

function breaks(text) {
  return text.split(/;|, | and /).map((each) => {
    const [length, after] = each.trim().split(/\s+after\s+/i);
    if (!after) throw new InputError("Write each break like 30 min after 4 h, with commas between.");
    return { length: time(length, "min"), after: hours(after) };
  });
}

export const PARSERS = {
  number, seconds, count, share, bounds, breaks,
  text: String,
  tick: Boolean,
  s: (text) => time(text, "s"),
  min: (text) => time(text, "min"),
  h: hours,
  hourly: (text) => `${number(text)}/h`,
  list: (text) => text.split(/\s*[,;]\s*|\s+(?=\d)/).filter(Boolean),
};
