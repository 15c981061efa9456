/** One plot: a Vega view that is rebuilt only when its template, size or theme changes. */

import { changeset, type View } from "vega";
import { button, download, h } from "./dom";
import type { Panel, Spec, Table } from "./protocol";
import { makeView } from "./render";
import { marginsOf, sized } from "./sizing";
import { chartConfig, type Theme } from "./theme";

export type Datum = Record<string, unknown>;
type Wanted = { panel: Panel; spec: Spec; theme: Theme; hidden: string[] };

export class Chart {
  readonly element: HTMLElement;
  private readonly title = h("span", { class: "upc-plot-title" });
  private readonly guide = h("p", { class: "upc-guide", hidden: true });
  private readonly canvas = h("div", { class: "upc-canvas", role: "img" });
  private readonly help: HTMLElement;
  private view: View | null = null;
  private built = "";
  private rows = new Map<string, Datum[]>();
  private tables = new Map<string, Table>();
  private wanted: Wanted | null = null;
  private drawing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly name: string,
    enlarge: HTMLElement,
    private readonly pick: (datum: Datum) => void,
  ) {
    this.help = button(
      { title: "How to read this", "aria-label": "How to read this", "aria-expanded": false },
      () => this.setGuide(this.guide.hidden === true),
      "?",
    );
    const saves = (["png", "svg"] as const).map((format) =>
      button(
        { title: `Save as ${format.toUpperCase()}`, "data-upc": format },
        () => this.save(format),
        format,
      ),
    );
    const tools = h("span", { class: "upc-tools" }, ...saves, enlarge, this.help);
    const caption = h("figcaption", {}, this.title, tools);
    this.element = h("figure", { class: "upc-plot", "data-upc": name }, caption, this.guide, this.canvas);
  }

  /** Close the help unless a click along this path was on it, and say whether that closed it. */
  closeGuide(path: EventTarget[]): boolean {
    if (this.guide.hidden || path.includes(this.guide) || path.includes(this.help)) return false;
    this.setGuide(false);
    return true;
  }

  private setGuide(open: boolean) {
    this.guide.hidden = !open;
    this.help.setAttribute("aria-expanded", String(open));
  }

  /** Draw the panel, leaving out the data sets whose names start with one of `hidden`. */
  show(panel: Panel | undefined, spec: Spec | undefined, theme: Theme, hidden: string[]): Promise<unknown> {
    this.element.hidden = !panel;
    if (!panel || !spec) return this.drawing;
    this.title.textContent = this.title.title = panel.title;
    this.guide.textContent = panel.guide;
    this.canvas.setAttribute("aria-label", panel.title);
    const wanted = { panel, spec, theme, hidden };
    this.wanted = wanted;
    this.drawing = this.drawing
      .then(() => (this.wanted === wanted ? this.draw(wanted) : undefined))
      .catch((error) => {
        this.built = "";
        this.canvas.replaceChildren(h("p", { class: "upc-guide" }, `This plot could not be drawn: ${error}`));
      });
    return this.drawing;
  }

  destroy() {
    this.wanted = null;
    this.view?.finalize();
  }

  private async draw(wanted: Wanted) {
    const { panel, spec, theme } = wanted;
    const [width, height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    if (width === 0 || height === 0) return;
    const key = JSON.stringify([panel.spec, panel.names, width, height, theme]);
    if (key === this.built && this.view) return this.fill(this.view, wanted);
    this.built = key;
    const guessed = sized(spec, width, height, panel.names);
    await this.fill(this.build(guessed, theme), wanted);
    const drawn = this.canvas.querySelector("canvas");
    if (spec.concat && drawn) {
      const margins = marginsOf(guessed, drawn.clientWidth, drawn.clientHeight);
      await this.fill(this.build(sized(spec, width, height, panel.names, margins), theme), wanted);
    }
  }

  private build(spec: Spec, theme: Theme): View {
    this.view?.finalize();
    this.rows.clear();
    this.tables.clear();
    this.view = makeView(this.canvas, spec, chartConfig(theme), theme.dark);
    return this.view.addEventListener("click", (_, item) => item?.datum && this.pick(item.datum));
  }

  private async fill(view: View, { panel, hidden }: Wanted) {
    let changed = false;
    for (const [name, given] of Object.entries(panel.data)) {
      const table = hidden.some((prefix) => name.startsWith(prefix)) ? { ...given, rows: 0 } : given;
      if (this.tables.get(name) === table) continue;
      this.change(view, name, table);
      this.tables.set(name, table);
      changed = true;
    }
    if (changed) await view.resize().runAsync();
  }

  /** Rows are changed in place. Replacing them is several times slower, and Vega keeps the old ones. */
  private change(view: View, name: string, table: Table) {
    const rows = this.rows.get(name) ?? [];
    const changes = changeset().remove(rows.splice(table.rows));
    const columns = Object.entries(table.columns);
    const kept = rows.length;
    for (let i = 0; i < table.rows; i++) {
      const row = rows[i] ?? {};
      for (const [field, { values, each }] of columns) {
        const value = values[Math.floor(i / each) % values.length];
        if (i >= kept) row[field] = value;
        else if (row[field] !== value) changes.modify(row, field, value);
      }
      rows[i] = row;
    }
    this.rows.set(name, rows);
    view.change(name, changes.insert(rows.slice(kept)));
  }

  /** A saved plot stands alone, so it gets its title and a background. */
  private async save(format: "png" | "svg") {
    if (!this.wanted) return;
    const { panel, spec, theme } = this.wanted;
    const datasets = Object.fromEntries([...this.rows].map(([name, rows]) => [name, structuredClone(rows)]));
    const whole = {
      ...sized(spec, 560, 360, panel.names),
      datasets,
      title: panel.title,
      background: theme.page,
    };
    const view = makeView(h("div"), whole, chartConfig(theme), theme.dark);
    const picture =
      format === "svg"
        ? new Blob([await view.toSVG()], { type: "image/svg+xml" })
        : await view.toCanvas(2).then((canvas) => new Promise<Blob | null>((done) => canvas.toBlob(done)));
    view.finalize();
    if (picture) download(`${this.name}.${format}`, picture);
  }
}
