// Numbers as people type them, and as they like to read them.

const PLAIN = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i;
const THOUSANDS_OR_DECIMAL = /^[1-9]\d{0,2},\d{3}$/;
const CLOCK = /^\d+(:[0-5]\d){1,2}([.,]\d+)?$/;

export const HOUR = 3600;

export class NumberError extends Error {}

// Takes 2.5, 2,5 and 1/180.
export function parseNumber(text) {
  const parts = text.split("/").map((part) => part.trim());
  if (parts.length > 2 || !parts.every((part) => PLAIN.test(part))) {
    throw new NumberError("Give a number, such as 2.5 or 1/180.");
  }
  const unclear = parts.find((part) => THOUSANDS_OR_DECIMAL.test(part));
  if (unclear) {
    const readings = ["", "."].map((mark) => unclear.replace(",", mark));
    throw new NumberError(`This can be read two ways. Write ${readings.join(" or ")}.`);
  }
  const [above, below = 1] = parts.map((part) => Number(part.replace(",", ".")));
  if (!Number.isFinite(above / below)) throw new NumberError("Give a finite number.");
  return above / below;
}

// Takes a number of units, each so many seconds long, or m:ss or h:mm:ss.
export function parseSeconds(text, unit = 1) {
  if (!CLOCK.test(text)) return parseNumber(text) * unit;
  return text.replace(",", ".").split(":").reduce((total, part) => 60 * total + Number(part), 0);
}

export function parseCount(text) {
  return text.toLowerCase() === "unlimited" ? "unlimited" : parseNumber(text);
}

export function parseShare(text) {
  const percentage = parseNumber(text.replace(/%$/, ""));
  if (percentage < 0 || percentage > 100) throw new NumberError("Give a percentage from 0 to 100.");
  return percentage / 100;
}

export function rounded(number, digits = 4) {
  const isExtreme = number !== 0 && (Math.abs(number) < 1e-5 || Math.abs(number) > 1e9);
  return isExtreme ? number.toExponential(2) : String(Number(number.toPrecision(digits)));
}

export function percent(share) {
  return `${(100 * share).toFixed(1)}%`;
}

// A delay is rounded down, since a longer one could miss a target.
export function duration(seconds, { down = false } = {}) {
  if (seconds < 0.001) return seconds ? "under 1 ms" : "0 s";
  const [size, name] = [[3600, "h"], [60, "min"]].find(([size]) => seconds >= 2 * size) ?? [1, "s"];
  const amount = seconds / size;
  const step = 10 ** Math.min(Math.floor(Math.log10(amount)) - (down ? 2 : 1), 0);
  return `${rounded(step * (down ? Math.floor(amount / step + 1e-9) : Math.round(amount / step)), 6)} ${name}`;
}
