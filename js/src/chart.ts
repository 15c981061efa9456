/** One plot: a Vega view that is rebuilt only when its template, size or theme changes. */

import { changeset, type View } from "vega";
import { button, download, h } from "./dom";
import type { Panel, Spec, Table } from "./protocol";
import { makeView } from "./render";
import { chartConfig, type Theme } from "./theme";

type Datum = Record<string, unknown>;
type Wanted = { panel: Panel; spec: Spec; theme: Theme; hidden: string[] };

export class Chart {
  readonly element: HTMLElement;
  private readonly title = h("span", { class: "upc-plot-title" });
  private readonly guide = h("p", { class: "upc-guide", hidden: true });
  private readonly canvas = h("div", { class: "upc-canvas", role: "img" });
  private view: View | null = null;
  private built = "";
  private rows = new Map<string, Datum[]>();
  private wanted: Wanted | null = null;
  private drawing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly name: string,
    private readonly height: number,
  ) {
    const help = button(
      { title: "How to read this", "aria-label": "How to read this", "aria-expanded": false },
      () => {
        this.guide.hidden = !this.guide.hidden;
        help.setAttribute("aria-expanded", String(!this.guide.hidden));
      },
      "?",
    );
    const saves = (["png", "svg"] as const).map((format) =>
      button(
        { title: `Save as ${format.toUpperCase()}`, "data-upc": format },
        () => this.save(format),
        format,
      ),
    );
    const tools = h("span", { class: "upc-tools" }, ...saves, help);
    const caption = h("figcaption", {}, this.title, tools);
    this.element = h("figure", { class: "upc-plot", "data-upc": name }, caption, this.guide, this.canvas);
    this.canvas.style.minHeight = `${height}px`;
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

  private async draw({ panel, spec, theme, hidden }: Wanted) {
    const width = Math.floor(this.canvas.clientWidth);
    if (width === 0) return;
    const key = JSON.stringify([panel.spec, panel.names, width, theme]);
    if (key !== this.built || !this.view) {
      this.view?.finalize();
      this.view = makeView(this.canvas, sized(spec, width, this.height), chartConfig(theme), theme.dark);
      this.built = key;
      this.rows.clear();
    }
    for (const [name, table] of Object.entries(panel.data)) {
      const off = hidden.some((prefix) => name.startsWith(prefix));
      this.change(this.view, name, off ? { ...table, rows: 0 } : table);
    }
    await this.view.resize().runAsync();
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
    const whole = { ...sized(spec, 560, 360), datasets, title: panel.title, background: theme.page };
    const view = makeView(h("div"), whole, chartConfig(theme), theme.dark);
    const picture =
      format === "svg"
        ? new Blob([await view.toSVG()], { type: "image/svg+xml" })
        : await view.toCanvas(2).then((canvas) => new Promise<Blob | null>((done) => canvas.toBlob(done)));
    view.finalize();
    if (picture) download(`${this.name}.${format}`, picture);
  }
}

function sized(spec: Spec, width: number, height: number): Spec {
  const frame = { background: "transparent", padding: 3 };
  if (!spec.concat) {
    return { ...spec, ...frame, width, height, autosize: { type: "fit", contains: "padding" } };
  }
  // Vega-Lite cannot fit small multiples to a size, so leave room for their axes.
  const columns = Math.min(spec.concat.length, width < 600 ? 2 : (spec.columns ?? 2));
  const lines = Math.ceil(spec.concat.length / columns);
  const part = { width: (width - 30) / columns - 52, height: Math.max((height - 34) / lines - 52, 70) };
  return { ...spec, ...frame, columns, concat: spec.concat.map((one) => ({ ...one, ...part })) };
}
