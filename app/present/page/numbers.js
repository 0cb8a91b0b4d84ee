// Numbers as people like to read them.

export const HOUR = 3600;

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
