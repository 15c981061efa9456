/** The controls that choose a check, and the buttons that act on it. */

import { button, fill, h, menu, onCommit, set, write } from "./dom";
import type { Control, Send, Setting, Status, View } from "./protocol";

const COMBINATIONS: Record<string, string> = { cauchy: "Cauchy" };
const ABOUT_COMBINE = "How the draws become one p-value. “averaged” is calibrated, and often sees more.";

export class Toolbar {
  readonly element: HTMLElement;
  private readonly models = h("span", { class: "upc-fields" });
  private readonly controls = h("span", { class: "upc-fields" });
  private readonly combine = h("span", { class: "upc-fields" });
  private readonly pins: HTMLButtonElement;
  private readonly undo: HTMLButtonElement;
  private readonly pin: HTMLButtonElement;
  private model: string | null = null;
  private combination: string | null = null;

  constructor(
    private readonly send: Send,
    board: HTMLElement,
  ) {
    const act = (type: "undo" | "reset" | "pin", title: string, text: string) =>
      button({ class: "upc-button", title, "data-upc": type }, () => send({ type }), text);
    this.undo = act("undo", "Go back to the previous check (Ctrl+Z)", "Undo");
    this.pin = act("pin", "Keep this check, to adjust and export it with the other pins", "Pin");
    const reset = act("reset", "Go back to the opening check. The pins stay.", "Reset");
    const toggle = () => {
      board.hidden = !board.hidden;
      set(this.pins, { "aria-expanded": !board.hidden });
    };
    const about = { title: "The pinned checks, and their code", "aria-expanded": false };
    this.pins = button({ class: "upc-button", "data-upc": "show-pins", ...about }, toggle);
    const actions = h("span", { class: "upc-actions" }, this.undo, reset, this.pin, this.pins);
    this.element = h(
      "div",
      { class: "upc-toolbar" },
      h("div", {}, this.models, this.controls, this.combine),
      actions,
    );
  }

  /** Let the toolbar shrink to fit. Otherwise it only grows, so that a brush does not move the page. */
  relax() {
    this.element.style.minHeight = "";
  }

  setControls(controls: Control[]) {
    this.element.style.minHeight = `${this.element.offsetHeight}px`;
    fill(this.controls, ...controls.map((control) => this.control(control)));
  }

  follow(status: Status, view: View, pins: number) {
    write(this.pins, pins ? `Pins ${pins}` : "Code");
    if (status.combine !== this.combination) {
      const choose = (value: string) => this.send({ type: "combine", value });
      const attributes = { "data-key": "combine", "data-upc": "combine", title: ABOUT_COMBINE };
      const text = (value: string) => COMBINATIONS[value] ?? value;
      fill(this.combine, menu("Combine", attributes, status.combinations, status.combine, choose, text));
      this.combination = status.combine;
    }
    set(this.undo, { disabled: !status.canUndo });
    set(this.pin, { disabled: !view.headline, "aria-pressed": status.pinned });
    write(this.pin, status.pinned ? "Pinned" : "Pin");
    if (status.models.length > 1 && status.model !== this.model) {
      const choose = (value: string) => this.send({ type: "model", value });
      fill(this.models, menu("Model", { "data-key": "model" }, status.models, status.model, choose));
      this.model = status.model;
    }
  }

  private control(control: Control): HTMLElement {
    const { field, slot, label } = control;
    const attributes = { "data-key": `${field} ${slot}`, "data-field": field, "data-slot": slot };
    const choose = (value: Setting) => this.send({ type: "set", field, slot, value });
    if ("options" in control) {
      const text = (option: Setting) => control.texts[control.options.indexOf(option)] ?? "";
      return menu(label, attributes, control.options, control.value, choose, text);
    }
    if ("checked" in control) {
      const box = h("input", { type: "checkbox", checked: control.checked, ...attributes });
      box.addEventListener("change", () => choose(box.checked));
      return h("label", { class: "upc-field" }, h("span", {}, label), box);
    }
    const input = h("input", {
      type: "number",
      min: control.least,
      step: control.whole ? 1 : "any",
      value: control.number,
      "aria-label": label,
      ...attributes,
    });
    onCommit(input, () => choose(input.value === "" ? null : Number(input.value)));
    return h("label", { class: "upc-field" }, h("span", {}, label), input);
  }
}
