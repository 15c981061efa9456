/** The pinned checks, and the code that repeats them. */

import { badge, button, download, fill, h, menu } from "./dom";
import type { Pins, Row, Send, Status } from "./protocol";

const ADJUSTMENTS: Record<string, string> = {
  holm: "Holm",
  bonferroni: "Bonferroni",
  bh: "Benjamini-Hochberg",
  by: "Benjamini-Yekutieli",
  none: "none",
};
const FORMATS: Record<string, string> = { cell: "notebook cell", script: "script", pytest: "pytest test" };

export class PinBoard {
  readonly element: HTMLElement;
  private readonly pins = h("section", { "data-upc": "pins" });
  private readonly format = h("span");
  private readonly code = h("pre", { "data-upc": "code", tabindex: 0 });
  private readonly notice = h("small", { role: "status", "data-upc": "notice" });
  private shown: Pins | null = null;

  constructor(private readonly send: Send) {
    const actions = h(
      "span",
      { class: "upc-actions" },
      button({ class: "upc-button", "data-upc": "copy" }, () => this.copy(), "Copy code"),
      button({ class: "upc-button", "data-upc": "download" }, () => this.save(), "Download"),
    );
    const code = h("section", {}, h("header", {}, this.format, actions), this.notice, this.code);
    this.element = h("div", { class: "upc-board", hidden: true }, this.pins, code);
  }

  show(pins: Pins, status: Status) {
    if (pins === this.shown) return;
    this.shown = pins;
    this.code.textContent = pins.code;
    this.notice.textContent = "";
    const choice = (
      label: string,
      type: "adjust" | "format",
      options: string[],
      names: Record<string, string>,
    ) =>
      menu(
        label,
        { "data-key": type },
        options,
        pins[type],
        (value) => this.send({ type, value }),
        (value) => names[value] ?? value,
      );
    fill(this.format, choice("Code as", "format", Object.keys(FORMATS), FORMATS));
    const titles =
      status.models.length > 1 ? status.models.map((name) => `${name}: adjusted p`) : ["p", "adjusted"];
    const table = h(
      "table",
      {},
      h(
        "thead",
        {},
        h("tr", {}, ...["check", ...titles, ""].map((title) => h("th", { scope: "col" }, title))),
      ),
      h("tbody", {}, ...pins.rows.map((row) => this.row(row))),
    );
    fill(
      this.pins,
      h("header", {}, h("h3", {}, "Pinned"), choice("Adjust", "adjust", pins.adjustments, ADJUSTMENTS)),
      pins.rows.length
        ? table
        : h("small", {}, "Pin the checks that matter. They are adjusted together, and exported."),
    );
  }

  private row({ title, code, cells }: Pins["rows"][number]): HTMLElement {
    const adjusted = (cell: Row | null) =>
      cell
        ? h("td", { title: cell.reason ?? `p ${cell.p} before adjusting` }, `${cell.adjusted} `, badge(cell))
        : h("td", {}, "…");
    const load = button(
      { title: code, "data-key": `load ${code}` },
      () => this.send({ type: "load", code }),
      title,
    );
    const remove = { title: `Unpin ${title}`, "aria-label": `Unpin ${title}`, "data-upc": "unpin" };
    return h(
      "tr",
      { "data-upc": "pinned" },
      h("td", {}, load),
      cells.length === 1 && h("td", {}, cells[0]?.p ?? "…"),
      ...cells.map(adjusted),
      h(
        "td",
        {},
        button(remove, () => this.send({ type: "unpin", code }), "×"),
      ),
    );
  }

  /** The code, and what the kernel did to make it run: outside the notebook it needs the u-values saved. */
  private async export(): Promise<{ code: string; notice: string } | null> {
    const reply = await this.send({ type: "export" });
    return reply?.code === undefined ? null : { code: reply.code, notice: reply.notice ?? "" };
  }

  private async copy() {
    // Some browsers allow copying only straight after a click, and a cell's code needs no kernel.
    const here = this.shown?.format === "cell" && { code: this.shown.code, notice: "" };
    const exported = here || (await this.export());
    if (!exported) return;
    try {
      await navigator.clipboard.writeText(exported.code);
      this.notice.textContent = `Copied. ${exported.notice}`;
    } catch {
      getSelection()?.selectAllChildren(this.code);
      this.notice.textContent = `The browser refused to copy, so the code is selected for you. ${exported.notice}`;
    }
  }

  private async save() {
    const name = this.shown?.format === "pytest" ? "test_checks.py" : "checks.py";
    const exported = await this.export();
    if (!exported) return;
    download(name, new Blob([exported.code], { type: "text/x-python" }));
    this.notice.textContent = `Downloaded ${name}. ${exported.notice}`;
  }
}
