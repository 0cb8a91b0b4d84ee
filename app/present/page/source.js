// A view's file: pasted, chosen or dropped, and the choices made about how to read it.

import { Problem } from "./api.js";
import { button, byId, copyOf } from "./dom.js";
import { edited } from "./form.js";
import { recall, remember } from "./memory.js";

const MAX_KEPT = 3e6; // bytes. A tab stores about 5 MB, and Base64 adds a third.
const FLAG = /\s--([\w-]+)=?((?:'[^']*'|"[^"]*"|(?!\s--).)*)/g;

// Flags are quoted as for a shell: --queue 'Sales EU' is queue=Sales EU.
function optionsIn(flags) {
  const found = [...flags.trim().replace(/^-*(?=.)/, " --").matchAll(FLAG)];
  return found.map(([, name, value]) => [name, value.trim().replace(/'([^']*)'|"([^"]*)"/g, "$1$2")]);
}

export class Source {
  // `example` gives the text that stands in until there is a file. `run` is called when there is more to go on.
  constructor(form, example, run) {
    Object.assign(this, { form, example, run, box: form.elements.file, key: `${form.name}-file` });
    this.box.append(copyOf(byId("source")));
    form.querySelector("footer").before(copyOf(byId("options")));
    const kept = recall(this.key);
    this.file = kept && new Blob([Uint8Array.from(atob(kept), (byte) => byte.charCodeAt(0))]);
    const [picker, { rows, filename, chosen }] = [this.box.querySelector("[type=file]"), form.elements];
    picker.addEventListener("change", () => {
      if (picker.files.length) this.take(picker.files[0]);
      picker.value = ""; // so that the same file can be chosen again, once it is put right
    });
    rows?.addEventListener("input", () => (filename.value = ""));
    rows?.addEventListener("paste", (event) => {
      if (!event.clipboardData.getData("text").trim().includes("\n")) return;
      if (rows.value === example()) rows.select(); // A table replaces the example, wherever the cursor is.
      chosen.value = "";
    });
    form.addEventListener("input", () => this.show());
  }

  get chosen() {
    return JSON.parse(this.form.elements.chosen.value || "[]");
  }

  set chosen(choices) {
    this.form.elements.chosen.value = JSON.stringify(choices);
    edited(this.form);
    this.run();
  }

  take(file) {
    const { rows, filename } = this.form.elements;
    [this.file, filename.value] = [file, file.name || "the pasted rows"];
    if (rows) rows.value = "";
    remember(this.key, null);
    const reader = new FileReader();
    reader.onload = () => this.file === file && remember(this.key, reader.result.split(",").at(-1));
    if (file.size <= MAX_KEPT) reader.readAsDataURL(file);
    this.chosen = [];
  }

  show() {
    const { rows, filename } = this.form.elements;
    this.box.querySelector("output").value = filename.value || `or drop one here${rows ? "" : ". Until then, this is a made-up example."}`;
    const undo = (index) => () => (this.chosen = this.chosen.toSpliced(index, 1));
    this.box.querySelector(".chosen").replaceChildren(...this.chosen.map(({ label }, n) => button(`${label} ×`, undo(n))));
  }

  offer(choices) {
    const choose = (choice) => () => {
      if (choice.flags === "--forecast") document.dispatchEvent(new CustomEvent("forecast", { detail: this.read().file }));
      else this.chosen = [...this.chosen, choice];
    };
    this.box.querySelector(".choices").replaceChildren(...choices.map((choice) => button(choice.label, choose(choice))));
  }

  read() {
    const { rows, filename, flags } = this.form.elements;
    const file = filename.value ? this.file : new Blob([rows ? rows.value : this.example()]);
    const detail = file ? "There is nothing to read yet." : `Choose ${filename.value} again: it was too large to keep over a reload.`;
    if (!file?.size) throw new Problem({ errors: [{ field: "file", detail }] });
    return { file, options: [flags.value, ...this.chosen.map((choice) => choice.flags)].flatMap(optionsIn) };
  }
}
