/** The ECDFs, the tabs beside them, and the switches for their null overlays. */

import { Chart } from "./chart";
import { button, h, refill, set, write } from "./dom";
import type { Panel, Send, Spec, Tab, View } from "./protocol";
import { RowTable } from "./rows";
import { type Datum, valuesOf } from "./tables";
import type { Theme } from "./theme";

/** From the start of a data set's name to its switch's label. */
const OVERLAYS = { band: "95% band", nulls: "null curves", refits: "refitted models" };
const TABS = { u: "u-values", data: "Data", rows: "Rows", p: "p-values" };

export class Plots {
  readonly element: HTMLElement;
  private readonly charts: Record<"ecdf" | "strip" | "detail" | "data" | "draws", Chart>;
  private readonly table: RowTable;
  private readonly tabs: HTMLElement[];
  private readonly pictures = h("span", { class: "upc-pictures" });
  private readonly message = h("p", { class: "upc-tab-message", "data-upc": "tab-message" });
  private readonly switches = Object.entries(OVERLAYS).map(([name, text]) => {
    const input = h("input", { type: "checkbox", checked: true, "data-upc": `overlay-${name}` });
    return { name, input, label: h("label", {}, input, text) };
  });
  private readonly enlargers = new Map<HTMLElement, string>();

  constructor(
    private readonly send: Send,
    private readonly onChange: () => void,
  ) {
    const pick = ({ index, lag }: Datum) => {
      if (typeof lag === "number") send({ type: "set", field: "lag", slot: 0, value: lag });
      else if (typeof index === "number") send({ type: "row", position: index });
    };
    const chart = (name: string, area: string) => new Chart(name, this.enlarger(area), pick);
    this.charts = {
      ecdf: chart("ecdf", "ecdf"),
      strip: chart("strip", "strip"),
      detail: chart("detail", "side"),
      data: chart("data", "side"),
      draws: chart("draws", "side"),
    };
    this.table = new RowTable(h("span", { class: "upc-tools" }, this.enlarger("side")));
    this.tabs = Object.entries(TABS).map(([value, text]) =>
      button(
        { role: "tab", "data-upc": "tab", "data-name": value },
        () => send({ type: "tab", value }),
        text,
      ),
    );
    const { ecdf, strip, detail, data, draws } = this.charts;
    const switches = h("div", { class: "upc-overlays" }, ...this.switches.map(({ label }) => label));
    switches.addEventListener("change", onChange);
    const bar = h("div", { class: "upc-tabs" }, h("span", { role: "tablist" }, ...this.tabs), this.pictures);
    const tabbed = [detail.element, data.element, this.table.element, draws.element, this.message];
    this.element = h(
      "div",
      { class: "upc-plots" },
      h("div", { "data-area": "ecdf" }, ecdf.element, switches),
      h("div", { "data-area": "side" }, bar, ...tabbed),
      h("div", { "data-area": "strip" }, strip.element),
    );
  }

  /** Changes whenever the same data would be drawn differently in the same room. */
  get layout(): string {
    return [this.element.dataset.large, ...this.switches.map(({ input }) => input.checked)].join();
  }

  async show(view: View, tab: Tab, side: Panel | null, specs: Record<string, Spec>, theme: Theme) {
    // With no result the plots keep their place, so that the page does not jump in mid-drag.
    this.element.classList.toggle("upc-empty", !view.headline);
    if (!view.headline) return;
    if (this.element.dataset.large === "strip" && !view.panels.strip) this.enlarge(null);
    this.element.classList.toggle("upc-lagged", Boolean(view.panels.strip));
    for (const { name, label } of this.switches)
      set(label, { hidden: !view.panels.ecdf?.data[`${name}0`]?.rows });
    this.showTabs(tab);
    const hidden = this.switches.filter(({ input }) => !input.checked).map(({ name }) => name);
    const open = { u: "detail", data: "data", p: "draws" }[tab.name] ?? "";
    const panels = { ...view.panels, ...(side && { [open]: tab.lit ? faded(side, tab.lit) : side }) };
    await Promise.all(
      Object.entries(this.charts).map(([name, chart]) => {
        const panel = panels[name];
        return chart.show(panel, panel && specs[panel.spec], theme, name === "ecdf" ? hidden : []);
      }),
    );
  }

  /** Close any help, and else any enlarged plot. */
  escape() {
    if (!this.closeGuides([])) this.enlarge(null);
  }

  /** Close the help that a click along this path was outside of, and say whether there was any. */
  closeGuides(path: EventTarget[]): boolean {
    return Object.values(this.charts).filter((chart) => chart.closeGuide(path)).length > 0;
  }

  destroy() {
    for (const chart of Object.values(this.charts)) chart.destroy();
  }

  private showTabs({ name, pictures, picture, rows, message, stale }: Tab) {
    for (const tab of this.tabs) set(tab, { "aria-selected": tab.dataset.name === name });
    const choice = (value: string) =>
      button(
        { "data-upc": "picture", "data-name": value, "data-key": value, "aria-pressed": value === picture },
        () => this.send({ type: "picture", value }),
        value,
      );
    refill(this.pictures, [pictures, picture], () => (pictures.length > 1 ? pictures.map(choice) : []));
    this.table.show(rows);
    write(set(this.message, { hidden: !message }), message);
    this.charts.data.element.classList.toggle("upc-stale", Boolean(stale));
  }

  private enlarger(area: string): HTMLElement {
    const attributes = {
      title: "Enlarge",
      "aria-label": "Enlarge",
      "aria-pressed": false,
      "data-upc": "enlarge",
    };
    const element = button(attributes, () => this.enlarge(this.element.dataset.large ? null : area), "⤢");
    this.enlargers.set(element, area);
    return element;
  }

  private enlarge(area: string | null) {
    set(this.element, { "data-large": area });
    for (const [element, own] of this.enlargers) {
      set(element, { "aria-pressed": own === area, title: area ? "Show all plots (Escape)" : "Enlarge" });
    }
    this.onChange();
  }
}

/** The panel with the points outside the selection greyed. `lit` has a 0 or a 1 for each. */
function faded(panel: Panel, lit: string): Panel {
  const data = Object.entries(panel.data).map(([name, table]) => {
    const old = table.columns.colour;
    if (!old || table.rows !== lit.length) return [name, table];
    const colours = valuesOf(old);
    const values = [...lit].map((on, i) =>
      on === "1" ? colours[Math.floor(i / old.each) % colours.length] : "rgba(140, 140, 140, 0.45)",
    );
    return [name, { ...table, columns: { ...table.columns, colour: { values, each: 1 } } }];
  });
  return { ...panel, data: Object.fromEntries(data) };
}
