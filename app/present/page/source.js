// A view's file: pasted, chosen or dropped, and the questions about how to read it.

import { Problem } from "./api.js";
import { all, button, byId, copyOf, element } from "./dom.js";
import { allowUndo, edited, labelOf, pastedLines } from "./form.js";
import { recallFile, rememberFile } from "./memory.js";
import { NO_COLUMN, addRoles, optionFields, optionsOf, setOptions } from "./options.js";

const MAX_EDITED = 2e5; // characters. More would make the text box slow, so they are taken as a file.

// Has another view take a file, with the flags for reading it.
export const handOver = (view, file, flags = "") => document.dispatchEvent(new CustomEvent("file", { detail: { view, file, flags } }));

export class Source {
  files = new Map(); // by the id that the form holds, so that an undo brings the earlier file back
  isKept = true;

  // `example` gives the text that stands in until there is a file. `run` is called when there is more to go on.
  constructor(form, example, run) {
    Object.assign(this, { form, example, run, box: form.elements.file, key: `${form.name}-file` });
    this.box.append(copyOf(byId("source")));
    form.querySelector("footer").before(copyOf(byId("options")));
    addRoles(form.querySelector(".roles"));
    const [picker, { rows, upload }] = [this.box.querySelector("[type=file]"), form.elements];
    picker.addEventListener("change", () => {
      if (picker.files.length) this.take(picker.files[0]);
      picker.value = ""; // so that the same file can be chosen again, once it is put right
    });
    rows?.addEventListener("input", () => (upload.value = ""));
    rows?.addEventListener("paste", (event) => this.paste(event));
    form.addEventListener("input", () => this.follow());
    window.addEventListener("beforeunload", (event) => this.isKept || event.preventDefault());
  }

  get isExample() {
    const { rows, upload } = this.form.elements;
    return !upload.value && (!rows || rows.value === this.example());
  }

  // What was settled about one file says nothing of the next. What was typed beside the example is for the first.
  forget(change) {
    allowUndo(this.form, change);
    if (!this.isExample) for (const input of optionFields(this.form)) input.value = "";
    const { rows, upload, holds } = this.form.elements;
    for (const input of [rows, upload]) if (input) input.value = "";
    if (holds) holds.selectedIndex = 0;
    this.ask();
  }

  take(file, flags = "") {
    this.forget("the new file");
    const { upload, filename } = this.form.elements;
    [upload.value, filename.value] = [String(Math.random()), file.name];
    this.files.set(upload.value, file);
    this.choose(flags);
  }

  // A table replaces the last, wherever the cursor is.
  paste(event) {
    if (pastedLines(event).length < 2) return;
    event.preventDefault();
    const text = event.clipboardData.getData("text");
    if (text.length > MAX_EDITED) return this.take(new File([text], "pasted rows"));
    this.forget("the paste");
    event.target.value = text;
    edited(this.form);
  }

  async choose(flags) {
    const { holds } = this.form.elements;
    if (flags === "--forecast" && !holds) return handOver("schedule", (await this.read()).file);
    const [, kind] = flags.match(/^--(log|forecast)\b/) ?? [];
    if (kind && holds) holds.value = kind;
    setOptions(this.form, flags);
    edited(this.form);
    this.run();
  }

  // A step that advice suggests: more advice with other options, or a plan.
  async step(command) {
    const [, verb, flags] = command.match(/thresholdq (advise|plan -(?= --log))(?: --log)? LOG(.*)$/s);
    if (verb !== "advise") return handOver(command.includes('"rented"') ? "autoscaler" : "schedule", (await this.read()).file, `--log${flags}`);
    allowUndo(this.form, "the choice");
    for (const input of optionFields(this.form)) input.value = "";
    this.choose(flags);
  }

  follow() {
    const { upload, filename, holds } = this.form.elements;
    const hint = `or drop one here${this.isExample ? ". Until then, this is a made-up example." : ""}`;
    this.box.querySelector("output").value = upload.value ? filename.value : hint;
    for (const input of optionFields(this.form)) {
      const needs = input.dataset.option;
      input.disabled = input.closest("label").hidden = !["", this.form.name].includes(needs) && !needs.includes(holds?.value ?? "log");
    }
    const chosen = all(this.form, ".options [data-option]:enabled").filter((input) => input.value);
    this.box.querySelector(".chosen").replaceChildren(...chosen.map((input) => this.chip(input)));
    if (upload.value !== this.id) this.keep((this.id = upload.value));
  }

  chip(input) {
    return button(`${labelOf(input)}: ${input.selectedOptions?.[0].text ?? input.value} ×`, () => {
      input.value = "";
      this.choose("");
    });
  }

  async keep(id) {
    if (id && !this.files.has(id)) return this.files.set(id, recallFile(this.key, id));
    this.isKept = false;
    const fits = await rememberFile(this.key, id, (await this.files.get(id)) ?? new Blob());
    if (id === this.id) this.isKept = fits;
    else this.keep(this.id); // This one may have been stored over a later one.
  }

  // Shows the controls that would settle a refusal, and says whether there are any.
  ask({ choices, question } = { choices: [] }) {
    const menus = question?.roles.length ? this.menus(question) : [];
    const others = choices.filter(({ flags }) => !(menus.length && flags.startsWith("--column")));
    this.box.querySelector(".choices").replaceChildren(...menus, ...others.map(({ label, flags }) => button(label, () => this.choose(flags))));
    return menus.length + others.length > 0;
  }

  menus({ roles, columns }) {
    const texts = new Map(columns.map(({ name, label, values }) => [name, values.length ? `${label} (${values[0]})` : label]));
    const open = roles.filter((each) => each.is_asked || each.candidates.length).sort((a, b) => b.is_asked - a.is_asked);
    const labels = open.map((each) => {
      const options = each.candidates.map((name) => new Option(texts.get(name), name));
      const menu = element("select", [new Option(each.is_asked ? "Choose…" : "", ""), ...options, new Option("None", NO_COLUMN)]);
      const oninput = () => (this.form.elements[`column.${each.role}`].value = menu.value);
      return element("label", [each.label, Object.assign(menu, { value: each.chosen ?? "", ariaLabel: each.label, oninput })]);
    });
    return [element("div", labels, { className: "cells" }), button("Use these columns", () => this.run())];
  }

  async read() {
    const { rows, upload, filename } = this.form.elements;
    const [name, options] = [upload.value && filename.value, optionsOf(this.form)];
    const content = upload.value ? await this.files.get(upload.value) : new Blob([rows ? rows.value : this.example()]);
    const refuse = (detail) => Promise.reject(new Problem({ errors: [{ field: "file", detail }] }));
    if (!content) return refuse(`Choose ${name} again: it was too large to keep over a reload.`);
    // A browser will not read a file that was saved again after it was chosen.
    await content.slice(0, 1).arrayBuffer().catch(() => refuse(`Choose ${name} again: it has changed.`));
    if (!content.size) return refuse("There is nothing to read yet.");
    return { file: new File([content], name), options };
  }
}
