/** One plot: a Vega view that is rebuilt only when its template, size or theme changes. */

import type { View } from "vega";
import { button, download, h, set, write } from "./dom";
import type { Panel, Spec, Table } from "./protocol";
import { makeView } from "./render";
import { marginsOf, sized } from "./sizing";
import { change, type Datum } from "./tables";
import { chartConfig, type Theme } from "./theme";

type Wanted = { panel: Panel; spec: Spec; theme: Theme; empty: string[] };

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
    set(this.element, { hidden: !panel });
    if (!panel || !spec) return this.drawing;
    write(set(this.title, { title: panel.title }), panel.title);
    write(this.guide, panel.guide);
    set(this.canvas, { "aria-label": panel.title });
    const empty = Object.keys(panel.data).filter(
      (name) => !panel.data[name]?.rows || hidden.some((prefix) => name.startsWith(prefix)),
    );
    const wanted = { panel, spec, theme, empty };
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
    const { panel, theme } = wanted;
    const [width, height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    if (width === 0 || height === 0) return;
    const key = JSON.stringify([panel.spec, panel.names, wanted.empty, width, height, theme]);
    if (key === this.built && this.view) return this.fill(this.view, wanted);
    this.built = key;
    const spec = without(wanted.spec, wanted.empty);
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

  private async fill(view: View, { panel, empty }: Wanted) {
    let changed = this.tables.size === 0;
    for (const [name, table] of Object.entries(panel.data)) {
      if (empty.includes(name) || this.tables.get(name) === table) continue;
      const rows = this.rows.get(name) ?? [];
      changed = change(view, name, rows, table, this.tables.get(name)) || changed;
      this.rows.set(name, rows);
      this.tables.set(name, table);
    }
    if (changed) await view.resize().runAsync();
  }

  /** A saved plot stands alone, so it gets its title and a background. */
  private async save(format: "png" | "svg") {
    if (!this.wanted) return;
    const { panel, spec, theme, empty } = this.wanted;
    const datasets = Object.fromEntries([...this.rows].map(([name, rows]) => [name, structuredClone(rows)]));
    const whole = {
      ...sized(without(spec, empty), 560, 360, panel.names),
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

/** Without the layers that draw these data sets. Vega warns that an empty one has an infinite extent. */
function without(spec: Spec, names: string[]): Spec {
  if (spec.concat) return { ...spec, concat: spec.concat.map((part) => without(part, names)) };
  const layer = spec.layer?.filter((one) => !names.includes(one.data?.name ?? ""));
  return layer?.length ? { ...spec, layer } : spec;
}
