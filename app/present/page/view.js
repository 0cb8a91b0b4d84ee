// A view: its form, perhaps a file, and the result.

import { Problem, call } from "./api.js";
import { byId, copyOf, say } from "./dom.js";
import { setUp, valuesOf } from "./form.js";
import { clearErrors, inOwnWords, showFailure } from "./messages.js";
import { Result } from "./result.js";
import { Source } from "./source.js";

// `ask` gives what a `Result` shows, or nothing if it was cancelled. `rename` gives the form's name for a field.
export function openView(form, { doing, examples, example, ask, rename = String }) {
  form.querySelector("footer").append(copyOf(byId("running")));
  const cancel = form.querySelector(".cancel");
  const nameOf = (field) => (/^(log|forecast|body)$/.test(field) ? "file" : rename(field, form.elements));
  const reword = (text) => inOwnWords(form, text, nameOf);
  const source = example && new Source(form, example, () => run(true));
  const result = new Result(form, { reword, fail, step: (command) => source.step(command).catch(fail) });
  let [running, pending] = [new AbortController(), null];

  function fail(error) {
    if (error.name === "AbortError") return;
    if (!(error instanceof Problem)) throw error;
    cancel.hidden = true;
    if (source?.ask(error) && error.question) error.errors[0].detail = error.question.text; // The rest names flags.
    showFailure(form, error, nameOf);
  }

  function onPending(address, { status, progress }) {
    // An earlier job would keep this one waiting, unless it has expired.
    if (pending && pending !== address) call("DELETE", pending).catch(() => {});
    [pending, cancel.hidden] = [address, false];
    const done = progress?.done ? ` ${Math.round(100 * progress.done)}%` : progress?.iteration ? ` iteration ${progress.iteration}` : "";
    say(form, status === "queued" ? "Waiting for a worker…" : `${doing}…${done}`);
  }

  function reset() {
    running.abort();
    cancel.hidden = true;
    clearErrors(form);
    source?.ask();
    say(form, "");
  }

  async function run(isAsked) {
    reset();
    say(form, `${doing}…`);
    const [{ signal }, values] = [(running = new AbortController()), valuesOf(form)];
    try {
      const answer = await ask(form, { source, signal, onPending });
      signal.throwIfAborted();
      [pending, cancel.hidden] = [null, true];
      say(form, answer ? (answer.remark ?? "") : "Cancelled.");
      if (answer && result.show(values, answer) && isAsked) result.box.scrollIntoView(); // On a phone it is below the form.
    } catch (error) {
      if (!signal.aborted) fail(error);
    }
  }

  cancel.onclick = () => call("DELETE", pending).catch(fail);
  form.addEventListener("undone", reset);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    run(true);
  });
  setUp(form, examples, run);
  return { run, source };
}
