/** The plots, and the switches for their null overlays. */

import { Chart } from "./chart";
import { h } from "./dom";
import type { Spec, View } from "./protocol";
import type { Theme } from "./theme";

/** From the start of a data set's name to its switch's label. */
const OVERLAYS = { band: "95% band", nulls: "null curves", refits: "refitted models" };

export class Plots {
  readonly element: HTMLElement;
  private readonly charts = {
    ecdf: new Chart("ecdf", 300),
    strip: new Chart("strip", 86),
    detail: new Chart("detail", 186),
    draws: new Chart("draws", 112),
  };
  private readonly switches = Object.entries(OVERLAYS).map(([name, text]) => {
    const input = h("input", { type: "checkbox", checked: true, "data-upc": `overlay-${name}` });
    return { name, input, label: h("label", {}, input, text) };
  });

  constructor(onChange: () => void) {
    const { ecdf, strip, detail, draws } = this.charts;
    const switches = h("div", { class: "upc-overlays" }, ...this.switches.map(({ label }) => label));
    switches.addEventListener("change", onChange);
    this.element = h(
      "div",
      { class: "upc-plots" },
      h("div", {}, ecdf.element, switches),
      h("div", { class: "upc-side" }, detail.element, draws.element),
      strip.element,
    );
  }

  /** Changes whenever the same data would be drawn differently. */
  get layout(): string {
    return [this.element.clientWidth, ...this.switches.map(({ input }) => input.checked)].join();
  }

  async show(view: View, specs: Record<string, Spec>, theme: Theme) {
    // With no result the plots keep their place, so that the page does not jump in mid-drag.
    this.element.classList.toggle("upc-empty", !view.headline);
    if (!view.headline) return;
    for (const { name, label } of this.switches) label.hidden = !view.panels.ecdf?.data[`${name}0`]?.rows;
    const hidden = this.switches.filter(({ input }) => !input.checked).map(({ name }) => name);
    await Promise.all(
      Object.entries(this.charts).map(([name, chart]) => {
        const panel = view.panels[name];
        return chart.show(panel, panel && specs[panel.spec], theme, hidden);
      }),
    );
  }

  destroy() {
    for (const chart of Object.values(this.charts)) chart.destroy();
  }
}
