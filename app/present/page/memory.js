// What outlasts a reload of the tab, and goes when it is closed. Storage may be full or forbidden.

export function remember(key, value) {
  try {
    sessionStorage.removeItem(`thresholdq-${key}`); // If the new value does not fit, the old must not pass for it.
    sessionStorage.setItem(`thresholdq-${key}`, JSON.stringify(value));
  } catch {}
}

export function recall(key) {
  try {
    return JSON.parse(sessionStorage.getItem(`thresholdq-${key}`));
  } catch {
    return null;
  }
}
