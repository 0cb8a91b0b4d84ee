// From what people type to what a request holds.

const PLAIN = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i;
const THOUSANDS_OR_DECIMAL = /^[1-9]\d{0,2},\d{3}$/;
const CLOCK = /^\d+(:[0-5]\d){1,2}([.,]\d+)?$/;
const WITH_UNIT = /^(.*\d)\s*(?:(s|secs?|seconds?)|(m|mins?|minutes?)|(h|hrs?|hours?))$/i;
const RATE = /^(.*\d)\s*(?:\/|per )\s*([a-z]+)$/i;
const TIME_OF_DAY = /^(\d\d?)(?:[:.](\d\d))?(?::00)?\s*(?:([ap])\.?m?\.?)?$/i;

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
export const rate = (text, unit) => `${number(text.replace(RATE, "$1"))}/${text.match(RATE)?.[2] ?? unit}`;
const hours = (text) => time(/^\d+:\d\d$/.test(text) ? `${text}:00` : text, "h"); // A shift of 7:30 is in hours.
const count = (text) => (text.toLowerCase() === "unlimited" ? "unlimited" : number(text));

function whole(text) {
  if (!/^\d+$/.test(text)) throw new InputError("Give a whole number.");
  return Number(text);
}

function share(text) {
  const percentage = number(text.replace(/%$/, ""));
  if (percentage < 0 || percentage > 100) throw new InputError("Give a percentage from 0 to 100.");
  if (percentage > 0 && percentage < 1 && !text.endsWith("%")) {
    throw new InputError(`This can be read two ways. Write ${Number((100 * percentage).toPrecision(12))}% or ${percentage}%.`);
  }
  return percentage / 100;
}

// For a setting that the result may give in seconds or in minutes.
function timed(text) {
  if (PLAIN.test(text) && number(text)) throw new InputError(`Add a unit: ${text} s or ${text} min.`);
  return time(text);
}

function timeOfDay(text) {
  const [, hour, minute = "00", half] = text.match(TIME_OF_DAY) ?? [];
  if (!(hour <= (half ? 12 : 23) && minute < 60)) throw new InputError("Give times of day, such as 8am or 16:30.");
  return `${String(half ? (hour % 12) + 12 * /p/i.test(half) : hour).padStart(2, "0")}:${minute}`;
}

// A settled value, or one to be chosen: any, 2-12 or 2+. In 3-5 h, the unit is for both ends.
function bounds(text, parse = count) {
  if (/^any$/i.test(text)) return {};
  const [, min, max] = text.match(/^(\d.*?)\s*(?:[-–+]|to)\s*(.*)$/) ?? [];
  const unit = min && PLAIN.test(min) ? (max.match(/ ?[a-z]+$/i)?.[0] ?? "") : "";
  return min ? { min: parse(min + unit), max: max ? parse(max) : undefined } : parse(text);
}

function breaks(text) {
  return text.split(/;|, | and /).map((each) => {
    const [length, after] = each.trim().split(/\s+after\s+/i);
    if (!after) throw new InputError("Write each break like 30 min after 4 h or 30 min after 3-5 h, with commas between.");
    return { length: time(length, "min"), after: bounds(after, hours) };
  });
}

export const PARSERS = {
  number, whole, seconds, count, share, bounds, breaks, timed,
  text: String,
  tick: Boolean,
  s: (text) => time(text, "s"),
  h: hours,
  hourly: (text) => rate(text, "h"),
  starts: (text) => text.split(/\s*[,;]\s*|\s+(?=\d)/).filter(Boolean).map(timeOfDay),
};
